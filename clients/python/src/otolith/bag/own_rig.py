"""The rig that a bag describes itself, in CameraInfo and tf."""

import functools
from collections.abc import Callable, Mapping
from typing import Final

import numpy as np

from otolith.bag import realsense_viewer
from otolith.bag.reader import Bag
from otolith.bag.roles import Role
from otolith.bag.topic_choice import find_flagged
from otolith.errors import BagError
from otolith.geometry import Array
from otolith.ros.frames import FrameTree, frame_name
from otolith.ros.rig import DriverRig, build_rig
from otolith.ros.topic_names import is_infrared
from otolith.ros.topics import TF_MESSAGE, TRANSFORM_STAMPED, Message, Topic

# How many of a topic's messages are read: for a sound one, for latched transforms, and to tell the
# fixed transforms on /tf from the others.
_MOST_TRIES: Final = 10
_MOST_STATIC: Final = 10_000
_MOST_DYNAMIC: Final = 5_000


def read_rig(bag: Bag, flags: Mapping[Role, str]) -> DriverRig:
    named = find_flagged(bag.topics, flags)
    cameras = {role.camera: topic for role, topic in named.items() if role.is_camera}
    imu = [named[role] for role in (Role.IMU, Role.ACCEL) if role in named]
    first = functools.cache(functools.partial(first_message, bag))
    warnings: list[str] = []
    tree = _static_frames(bag, warnings.append)
    try:
        rig = build_rig(bag.topics, first, tree, cameras, imu)
        if not rig.is_complete:
            for topic in bag.topics:
                if topic.type == TF_MESSAGE and not _is_static(topic):
                    messages = bag.messages(topic, _MOST_DYNAMIC)
                    tree.add_steady(each for message in messages for each in message.transforms)
            rig = build_rig(bag.topics, first, tree, cameras, imu)
    except ValueError as error:
        raise BagError(f"{bag.path}: {error}") from None
    for camera in rig.unplaced:
        problem = (
            f"neither tf nor the P of {camera.info_topic.name} tells where {camera.topic.name} is "
            f"from {rig.cameras[0].topic.name}"
        )
        if camera.topic in cameras.values():
            raise BagError(f"{problem}; record /tf_static too, or give --calibration FILE")
        warnings.append(f"{problem}, so it is left out; record /tf_static too")
    rig.warnings[:0] = warnings
    uses_infrared = any(is_infrared(camera.topic.name) for camera in rig.cameras)
    if uses_infrared and realsense_viewer.had_emitter_on(bag):
        rig.warnings.append(
            "the infrared emitter was on. Its dots move with the camera and mislead the tracker; "
            "record with Emitter Enabled off"
        )
    return rig


def gyro_from_accel(bag: Bag, gyro: Topic, accel: Topic) -> Array | None:
    """The rotation between the two, if tf gives one."""
    messages = [first_message(bag, topic) for topic in (gyro, accel)]
    frames = [frame_name(each.header.frame_id) for each in messages if each is not None]
    if len(set(frames)) < 2:
        return None
    found = _static_frames(bag, warn=lambda _: None).lookup(*frames)
    if found is None or np.allclose(found[:3, :3], np.eye(3), rtol=0, atol=1e-9):
        return None
    return found[:3, :3]


def first_message(bag: Bag, topic: Topic) -> Message | None:
    message = next(bag.messages(topic, _MOST_TRIES), None)
    if message is not None and (stream := realsense_viewer.stream_of(topic)):
        message.header.frame_id = stream
    return message


def _is_static(topic: Topic) -> bool:
    return "static" in topic.name


def _static_frames(bag: Bag, warn: Callable[[str], None]) -> FrameTree:
    tree = FrameTree()
    problems: dict[str, None] = {}
    for topic in bag.topics:
        if topic.type == TF_MESSAGE and _is_static(topic):
            stamped = [t for each in bag.messages(topic, _MOST_STATIC) for t in each.transforms]
        elif topic.type == TRANSFORM_STAMPED and topic.name.endswith("imu_transform"):
            stamped = list(bag.messages(topic, 1))  # A ZED's, which is on tf only if asked for.
        else:
            continue
        for each in stamped:
            try:
                tree.add_stamped(each)
            except ValueError as problem:
                problems[f"{topic.name}: {problem}; it is not used"] = None
    for text in problems:
        warn(text)
    realsense_viewer.add_transforms(bag, tree, warn)
    return tree
