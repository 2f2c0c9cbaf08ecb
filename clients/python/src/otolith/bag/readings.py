"""One topic as a sequence of messages for the server."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Final, NamedTuple

from otolith.bag import conversion
from otolith.bag.reader import Bag, Topic
from otolith.bag.roles import Role
from otolith.errors import BagError
from otolith.v1.input_pb2 import SensorMessage

# How many later stamps tell whether one has jumped ahead, as for the rows of a folder's tables.
_LOOKAHEAD: Final = 2
# A simulator's clock begins at 0. A first stamp of 0 is real if the next one comes this soon.
_START_OF_TIME_NS: Final = 10 * 10**9


class Reading(NamedTuple):
    stamp_ns: int | None
    """None if the message only says why something was skipped."""
    message: SensorMessage
    number: int
    """Its place in the topic, from 1."""


def read_topic(
    bag: Bag, topic: Topic, role: Role, warn: Callable[[str], None]
) -> Iterator[Reading]:
    """In the order of recording. What would derail the merge is replaced by a note."""
    return _screen_stamps(_convert_all(bag, topic, role, warn), topic, role)


def _convert_all(
    bag: Bag, topic: Topic, role: Role, warn: Callable[[str], None]
) -> Iterator[Reading]:
    number = without_fix = 0
    warned_of_sigma = False
    for number, data in enumerate(bag.records(topic), start=1):
        try:
            ros = bag.deserialize(data, topic)
            message = conversion.convert(ros, role)
        except ValueError as error:
            yield _note(topic, role, number, str(error))
            continue
        if role is Role.GNSS:
            if not conversion.has_fix(ros):
                without_fix += 1
                continue
            if not warned_of_sigma and conversion.lacks_variance(ros):
                warned_of_sigma = True
                east, north, up = conversion.DEFAULT_FIX_SIGMA_M
                warn(
                    f"{topic.name} has fixes without a covariance; assuming sigmas of "
                    f"{east:g} m east, {north:g} m north and {up:g} m up"
                )
        yield Reading(conversion.stamp_of(ros), message, number)

    if number < topic.count:
        warn(f"{topic.name} should have {topic.count} messages, but only {number} were found")
    if 0 < number == without_fix:
        warn(f"none of the {number} messages on {topic.name} has a fix")


def _screen_stamps(readings: Iterable[Reading], topic: Topic, role: Role) -> Iterator[Reading]:
    newest_ns: int | None = None
    for reading, later_ns in _with_later_stamps(readings):
        stamp_ns = reading.stamp_ns
        if stamp_ns is None:
            yield reading
        elif stamp_ns == 0 and newest_ns is None and not any(later_ns):
            raise _unstamped(topic, role)
        elif stamp_ns == 0 and not (newest_ns is None and 0 < later_ns[0] < _START_OF_TIME_NS):
            yield _note(topic, role, reading.number, "its header stamp is zero")
        elif _jumps_ahead(stamp_ns, newest_ns, later_ns):
            reason = f"the time {stamp_ns} is later than those after it"
            yield _note(topic, role, reading.number, reason)
        else:
            newest_ns = stamp_ns if newest_ns is None else max(newest_ns, stamp_ns)
            yield reading


def _with_later_stamps(readings: Iterable[Reading]) -> Iterator[tuple[Reading, list[int]]]:
    """Notes pass at once, so that a long run of them is not held in memory."""
    waiting: deque[Reading] = deque()
    stamps: deque[int] = deque()

    def oldest() -> tuple[Reading, list[int]]:
        stamps.popleft()
        return waiting.popleft(), list(stamps)

    for reading in readings:
        if reading.stamp_ns is None:
            yield reading, []
            continue
        waiting.append(reading)
        stamps.append(reading.stamp_ns)
        if len(waiting) > _LOOKAHEAD:
            yield oldest()
    while waiting:
        yield oldest()


def _jumps_ahead(stamp_ns: int, newest_ns: int | None, later_ns: Sequence[int]) -> bool:
    """Sent as it is, such a stamp would make the server refuse all the sound ones after it."""
    floor_ns = 0 if newest_ns is None else newest_ns
    return bool(later_ns) and all(floor_ns < each < stamp_ns for each in later_ns)


def _note(topic: Topic, role: Role, number: int, reason: str) -> Reading:
    message = conversion.skipped(role, f"{topic.name}, message {number}: {reason}")
    return Reading(None, message, number)


def _unstamped(topic: Topic, role: Role) -> BagError:
    escape = "; --topic gnss=none leaves the fixes out" if role is Role.GNSS else ""
    return BagError(
        f"the header stamps on {topic.name} are zero: its driver did not set header.stamp, or used "
        f"simulated time without a clock. The time of recording is too inexact to stand in{escape}"
    )
