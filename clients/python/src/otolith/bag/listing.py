"""Says what a bag holds, by reading every message that the feeder could use."""

from collections.abc import Iterator
from typing import Any

from otolith.bag.conversion import has_fix, stamp_of
from otolith.bag.reader import Bag
from otolith.bag.roles import Role
from otolith.ros.image_header import describe_compressed
from otolith.ros.topics import (
    CAMERA_INFO,
    COMPRESSED_IMAGE,
    IMAGE,
    NAV_SAT_FIX,
    TF_MESSAGE,
    TRANSFORM,
    Topic,
)


def list_topics(bag: Bag) -> Iterator[str]:
    """A line for each topic."""
    name_width = max((len(topic.name) for topic in bag.topics), default=0)
    type_width = max((len(topic.type) for topic in bag.topics), default=0)
    for topic in bag.topics:
        supported = any(topic.type in role.types for role in Role)
        use = "calibration" if topic.type in (CAMERA_INFO, TF_MESSAGE, TRANSFORM) else "not used"
        facts = _survey(bag, topic) if supported else [f"{topic.count} messages", use]
        if topic.type in Role.WHEEL.types:
            facts.append(f"not used without --topic wheel={topic.name}")
        yield f"{topic.name:{name_width}}  {topic.type:{type_width}}  {', '.join(facts)}"


def _survey(bag: Bag, topic: Topic) -> list[str]:
    count = unreadable = unstamped = without_fix = 0
    first_ns = last_ns = 0
    image = ""
    for data in bag.records(topic):
        count += 1
        try:
            ros = bag.deserialize(data, topic)
        except ValueError:
            unreadable += 1
            continue
        stamp_ns = stamp_of(ros)
        first_ns, last_ns = first_ns or stamp_ns, stamp_ns or last_ns
        unstamped += stamp_ns == 0
        without_fix += topic.type == NAV_SAT_FIX and not has_fix(ros)
        image = image or _describe_image(ros, topic)

    facts = [f"{count} messages"]
    if last_ns > first_ns:
        intervals = count - unreadable - unstamped - 1
        facts.append(f"{intervals * 1e9 / (last_ns - first_ns):.1f} Hz")
    if image:
        facts.append(image)
    faults = {"unreadable": unreadable, "stamped zero": unstamped, "without a fix": without_fix}
    return facts + [f"{number} {fault}" for fault, number in faults.items() if number]


def _describe_image(ros: Any, topic: Topic) -> str:  # noqa: ANN401 (made at run time)
    if topic.type == IMAGE:
        return f"{ros.width}x{ros.height} {ros.encoding}"
    if topic.type == COMPRESSED_IMAGE:
        return describe_compressed(ros.data.tobytes())
    return ""
