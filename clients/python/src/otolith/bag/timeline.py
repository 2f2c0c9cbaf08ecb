"""Joins the topics into one stream in order of header stamps, and paces or batches it."""

import heapq
import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Final

from otolith.bag.readings import Reading
from otolith.bag.roles import Role
from otolith.v1.input_pb2 import SensorMessage

# Without images between them, nothing else would end a batch.
_BATCH_SAMPLES: Final = 100
# A longer silence of all sensors is cut short, so that a wild last stamp cannot stall the replay.
_LONGEST_PAUSE_NS: Final = 10 * 10**9


def merge(topics: Mapping[Role, Iterable[Reading]]) -> Iterator[Reading]:
    """Keeps each topic's own order. A note, or a stamp that goes back, passes when it is met."""
    return (reading for _, reading in merge_with_roles(topics))


def merge_with_roles(topics: Mapping[Role, Iterable[Reading]]) -> Iterator[tuple[Role, Reading]]:
    def time_of(entry: tuple[Role, Reading]) -> float:
        stamp_ns = entry[1].stamp_ns
        return float("-inf") if stamp_ns is None else stamp_ns

    # Of equal keys, heapq.merge takes that of the earlier argument.
    entries = (zip(itertools.repeat(role), topics[role]) for role in sorted(topics))
    return heapq.merge(*entries, key=time_of)


def batch_imu(readings: Iterable[Reading]) -> Iterator[SensorMessage]:
    """Joins consecutive IMU samples, since a message costs far more than a sample."""
    batch = SensorMessage()
    for _, message, _ in readings:
        is_imu = message.HasField("imu")
        if batch.imu.samples and (not is_imu or len(batch.imu.samples) >= _BATCH_SAMPLES):
            yield batch
            batch = SensorMessage()
        if is_imu:
            batch.imu.samples.extend(message.imu.samples)
        else:
            yield message
    if batch.imu.samples:
        yield batch


def pace(
    readings: Iterable[Reading],
    rate: float,
    now: Callable[[], float] = time.monotonic,
    sleep: Callable[[float], None] = time.sleep,
) -> Iterator[SensorMessage]:
    """Gives each message when its stamp is due, at `rate` times real time."""
    newest_ns: int | None = None
    due_s = 0.0
    for stamp_ns, message, _ in readings:
        if stamp_ns is not None and newest_ns is None:
            newest_ns, due_s = stamp_ns, now()
        elif stamp_ns is not None and newest_ns is not None and stamp_ns > newest_ns:
            due_s += min(stamp_ns - newest_ns, _LONGEST_PAUSE_NS) / 1e9 / rate
            newest_ns = stamp_ns
            sleep(max(0.0, due_s - now()))
        yield message
