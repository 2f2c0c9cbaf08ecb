"""Finds the calibrated cameras among a driver's topics, and chooses those to track."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Final, TypeAlias

import numpy as np

from otolith.geometry import Array
from otolith.ros import topic_names as names
from otolith.ros.camera_info import Optics, read_optics
from otolith.ros.frames import frame_name
from otolith.ros.image_header import compressed_size
from otolith.ros.topics import CAMERA_INFO, COMPRESSED_IMAGE, IMAGE, Message, Topic

FirstMessage: TypeAlias = Callable[[Topic], Message | None]
"""Gives a topic's first message, or None if it has none that can be read."""

MOST_CAMERAS: Final = 8


@dataclass(frozen=True, eq=False)
class Camera:
    topic: Topic
    info_topic: Topic
    frame: str
    grey: bool
    optics: Optics


@dataclass(frozen=True)
class Uncalibrated:
    topic: Topic
    size: tuple[int, int] | None
    reason: str


def find_cameras(
    topics: Sequence[Topic], first: FirstMessage, named: Sequence[Topic] = ()
) -> tuple[list[Camera], list[Uncalibrated]]:
    """An entry for each image topic, but for depth and compressed copies that are not `named`."""
    images = {names.sensor_name(topic): topic for topic in named}
    for topic in sorted(topics, key=lambda topic: topic.name):
        if topic.type in (IMAGE, COMPRESSED_IMAGE) and topic.count and not names.is_depth(topic):
            images.setdefault(names.sensor_name(topic), topic)
    infos = [topic for topic in topics if topic.type == CAMERA_INFO and topic.count]
    claimed = {_info_by_name(topic, infos) for topic in topics if topic.type != CAMERA_INFO}
    spare = [topic for topic in infos if topic not in claimed]

    found: list[Camera | Uncalibrated] = []
    for topic in images.values():
        image = first(topic)
        if image is None:
            found.append(Uncalibrated(topic, None, "its messages cannot be read"))
        elif topic in named or not _holds_depth(topic, image):
            info = _info_by_name(topic, infos) or _info_by_frame(image, spare, first)
            found.append(_read_camera(topic, image, info, first))
    cameras = [each for each in found if isinstance(each, Camera)]
    return cameras, [each for each in found if isinstance(each, Uncalibrated)]


def choose_cameras(cameras: Sequence[Camera], named: Mapping[int, Camera]) -> list[Camera]:
    """The best stereo pair, all of a numbered series, or else the best camera.

    Those in `named` keep their numbers. Raises ValueError if the numbers have a gap.
    """
    groups = [list(pair) for pair in sorted(_pairs(cameras), key=_pair_rank)]
    if groups:
        groups.insert(0, _series_around(groups[0], cameras))
    groups += [[camera] for camera in sorted(cameras, key=_rank)]
    for group in groups:
        if all(group[number : number + 1] == [camera] for number, camera in named.items()):
            return group
    if gaps := set(range(max(named, default=0))) - set(named):
        raise ValueError(f"no topic was found for cam{min(gaps)}; name one with --topic")
    return [named[number] for number in sorted(named)]


def stated_baseline(left: Camera, right: Camera) -> Array | None:
    """From the left camera to the right one in their rectified frame, if their P give it."""
    if left.optics.projection is None or right.optics.projection is None:
        return None
    baseline = right.optics.centre - left.optics.centre
    return baseline if np.linalg.norm(baseline) > 1e-4 else None


def are_rectified_together(left: Camera, right: Camera) -> bool:
    """Whether their R and P come from a stereo calibration, which makes the P's rows agree."""
    a, b = left.optics.projection, right.optics.projection
    if a is None or b is None or (baseline := stated_baseline(left, right)) is None:
        return False
    across = 1 if abs(baseline[0]) >= abs(baseline[1]) else 0
    shared = [0, 1, across], [0, 1, 2]
    return bool(np.allclose(a[shared], b[shared], rtol=0, atol=1e-3))


def _holds_depth(topic: Topic, image: Message) -> bool:
    """An OAK-D's depth is on stereo/image_raw."""
    encoding = getattr(image, "encoding", "")
    folder = names.sensor_name(topic).split("/")[-2:-1]
    return encoding.startswith(("32F", "64F")) or (encoding == "16UC1" and folder == ["stereo"])


def _info_by_name(image: Topic, infos: Sequence[Topic]) -> Topic | None:
    return next(filter(None, (names.find_named(infos, n) for n in names.info_names(image))), None)


def _info_by_frame(image: Message, infos: Sequence[Topic], first: FirstMessage) -> Topic | None:
    frame = frame_name(image.header.frame_id)
    same = [t for t in infos if (info := first(t)) and frame_name(info.header.frame_id) == frame]
    return same[0] if frame and len(same) == 1 else None


def _read_camera(
    topic: Topic, image: Message, info_topic: Topic | None, first: FirstMessage
) -> Camera | Uncalibrated:
    is_raw = topic.type == IMAGE
    try:
        size = (image.width, image.height) if is_raw else compressed_size(bytes(image.data))
    except ValueError as problem:
        return Uncalibrated(topic, None, f"its first image is {problem}")
    if not all(size):
        return Uncalibrated(topic, None, "its first image is empty")
    if info_topic is None or (info := first(info_topic)) is None:
        return Uncalibrated(topic, size, "it has no CameraInfo")
    try:
        optics = read_optics(info, names.sensor_name(topic), size)
    except ValueError as problem:
        return Uncalibrated(topic, size, f"{info_topic.name} is of no use: {problem}")
    # By ROS's convention a right camera's CameraInfo may name the left one's frame.
    frame = frame_name(image.header.frame_id) or frame_name(info.header.frame_id)
    encoding = (image.encoding if is_raw else image.format).lower()
    grey = encoding.startswith(("mono", "8uc1", "16uc1", "y8", "y16"))
    return Camera(topic, info_topic, frame, grey, optics)


def _pairs(cameras: Sequence[Camera]) -> list[tuple[Camera, Camera]]:
    """Left and right by their names or, whatever they are called, by their P."""
    by_name = names.stereo_pairs([camera.topic for camera in cameras])
    pairs = list(itertools.permutations(cameras, 2))
    return [(a, b) for a, b in pairs if (a.topic, b.topic) in by_name] or [
        (a, b)
        for a, b in pairs
        if are_rectified_together(a, b) and not a.optics.centre.any() and b.optics.centre[0] > 0
    ]


def _rank(camera: Camera) -> tuple[bool, bool, bool, str]:
    """Lower is better. Infrared and grey cameras mostly have global shutters."""
    name = camera.topic.name
    return not names.is_infrared(name), not camera.grey, not camera.optics.rectified, name


def _pair_rank(pair: tuple[Camera, Camera]) -> tuple[object, ...]:
    left, right = pair
    # Of two devices' cameras, the names differ in more than the side.
    sides = [names.words(each.topic.name) for each in pair]
    numbered_apart = sides[0] == sides[1] and stated_baseline(left, right) is None
    *kind, name = _rank(left)
    return numbered_apart, *kind, _differing_folders(left, right), name


def _differing_folders(a: Camera, b: Camera) -> int:
    """How many parts of the names follow those that they share."""
    return a.topic.name.count("/") - names.shared_folders(a.topic.name, b.topic.name)


def _series_around(pair: list[Camera], cameras: Sequence[Camera]) -> list[Camera]:
    by_topic = {camera.topic: camera for camera in cameras}
    for series in names.numbered_series(list(by_topic)):
        members = [by_topic[series[number]] for number in sorted(series)]
        if all(camera in members for camera in pair):
            return members[:MOST_CAMERAS]
    return pair
