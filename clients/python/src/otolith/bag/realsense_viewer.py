"""What sets the bags of the RealSense Viewer, and of librealsense's recorder, apart.

Each stream has a folder of topics, such as /device_0/sensor_0/Infrared_1. The messages name no
frames. Instead the topic tf/N in that folder has the transform from the device's reference N to the
stream. All axes are optical ones.
"""

import re
from collections.abc import Callable

from otolith.bag.reader import Bag
from otolith.ros.frames import FrameTree, matrix_of
from otolith.ros.topics import TRANSFORM, Topic


def stream_of(topic: Topic) -> str | None:
    """The folder of a topic's stream, which serves as its frame."""
    found = re.match(r"/?(device_\d+/sensor_\d+/[A-Za-z]+_\d+)/", topic.name)
    return found[1] if found else None


def add_transforms(bag: Bag, tree: FrameTree, warn: Callable[[str], None]) -> None:
    for topic in bag.topics:
        stream = stream_of(topic)
        found = re.search(r"(device_\d+)/.*/tf/(\d+)$", topic.name)
        if stream and found and topic.type == TRANSFORM:
            for transform in bag.messages(topic, 1):
                try:
                    tree.add(stream, f"{found[1]}/reference_{found[2]}", matrix_of(transform))
                except ValueError as problem:
                    warn(f"{topic.name}: {problem}; it is not used")


def had_emitter_on(bag: Bag) -> bool:
    return any(
        option.data != 0
        for topic in bag.topics
        if re.search(r"/option/Emitter[ _]Enabled/value$", topic.name)
        and topic.type == "std_msgs/msg/Float32"
        for option in bag.messages(topic, 1)
    )
