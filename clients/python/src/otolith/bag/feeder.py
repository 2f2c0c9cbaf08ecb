"""Sends a whole bag to the live input."""

from collections.abc import Callable, Mapping
from pathlib import Path

from otolith.bag import timeline
from otolith.bag.clocks import check_one_clock
from otolith.bag.reader import Bag
from otolith.bag.readings import read_topic
from otolith.bag.roles import Role
from otolith.bag.topic_choice import choose_topics
from otolith.input import Input


def feed_bag(
    path: Path,
    sensors: Input,
    rate: float | None,
    flags: Mapping[Role, str],
    warn: Callable[[str], None],
) -> None:
    """`rate` is a multiple of real time, or None for as fast as the server reads.

    Returns once the server has taken everything. The input is left open.
    """
    status = sensors.status()
    with Bag(path) as bag:
        topics = choose_topics(bag.topics, status, flags, warn)
        check_one_clock(bag, topics, status.rig.time_offset_s)
        readings = timeline.merge(
            {role: read_topic(bag, topic, role, warn) for role, topic in topics.items()}
        )
        messages = timeline.batch_imu(readings) if rate is None else timeline.pace(readings, rate)
        for message in messages:
            sensors.push(message)
    sensors.flush()
