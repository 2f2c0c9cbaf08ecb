"""Finds a topic whose stamps are on another clock, before any of it is sent."""

from collections.abc import Mapping
from typing import Final

from otolith.bag.reader import Bag, Topic
from otolith.bag.readings import read_topic
from otolith.bag.roles import Role
from otolith.errors import BagError

# For drivers' delays, and for converted bags, whose times of recording may be squeezed together.
_MARGIN_NS: Final = 60 * 10**9


def check_one_clock(bag: Bag, topics: Mapping[Role, Topic], time_offset_s: float) -> None:
    """The merge would send all of one such topic before the first message of the other."""
    starts = {}
    for role, topic in topics.items():
        readings = read_topic(bag, topic, role, warn=lambda _: None)
        stamps = (each.stamp_ns for each in readings if each.stamp_ns is not None)
        if (first_ns := next(stamps, None)) is not None:
            starts[role] = first_ns + (round(time_offset_s * 1e9) if role.is_camera else 0)
    if not starts:
        return

    early, late = min(starts, key=starts.__getitem__), max(starts, key=starts.__getitem__)
    if starts[late] - starts[early] > bag.duration_ns + _MARGIN_NS:
        escape = "; --topic gnss=none leaves the fixes out" if Role.GNSS in (early, late) else ""
        raise BagError(
            f"the header stamps are not on one clock: {topics[early].name} begins at "
            f"{starts[early] / 1e9:.3f} s and {topics[late].name} at {starts[late] / 1e9:.3f} s, "
            f"in a bag of {bag.duration_ns / 1e9:.1f} s{escape}"
        )
