"""Sends a whole bag to the live input."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from otolith.bag import timeline
from otolith.bag.clocks import check_one_clock
from otolith.bag.own_rig import gyro_from_accel
from otolith.bag.reader import Bag
from otolith.bag.readings import Reading, read_topic
from otolith.bag.roles import Role
from otolith.bag.split_imu import join_imu
from otolith.bag.topic_choice import choose_topics, with_usual
from otolith.input import Input


def feed_bag(
    path: Path,
    sensors: Input,
    rate: float | None,
    flags: Mapping[Role, str],
    warn: Callable[[str], None],
    more: Sequence[Path] = (),
    usual: Mapping[Role, str] | None = None,
) -> None:
    """`rate` is a multiple of real time, or None for as fast as the server reads.

    `more` are further files of the bag, and `usual` are topics to use if the bag has them. Returns
    once the server has taken everything. The input is left open.
    """
    status = sensors.status()
    with Bag(path, *more) as bag:
        for remark in bag.remarks:
            warn(remark)
        flags = with_usual(flags, usual or {}, bag.topics, warn)
        topics = choose_topics(bag.topics, status, flags, warn)
        check_one_clock(bag, topics, status.rig.time_offset_s)
        streams = {role: read_topic(bag, topic, role, warn) for role, topic in topics.items()}
        if Role.ACCEL in topics:
            gyro, accel = topics[Role.IMU], topics[Role.ACCEL]
            halves = streams[Role.IMU], streams.pop(Role.ACCEL)
            turn = gyro_from_accel(bag, gyro, accel)
            streams[Role.IMU] = join_imu(*halves, (gyro.name, accel.name), warn, turn)
        send(streams, sensors, rate)


def send(streams: Mapping[Role, Iterable[Reading]], sensors: Input, rate: float | None) -> None:
    readings = timeline.merge(streams)
    for message in timeline.batch_imu(readings) if rate is None else timeline.pace(readings, rate):
        sensors.push(message)
    sensors.flush()
