import itertools

import pytest

from otolith.bag import timeline
from otolith.bag.readings import Reading
from otolith.bag.roles import Role
from otolith.v1.input_pb2 import SensorMessage


def imu(stamp_ns):
    message = SensorMessage()
    message.imu.samples.add(timestamp_ns=stamp_ns)
    return Reading(stamp_ns, message, 0)


def test_a_batch_ends_at_another_message_or_when_full():
    note = Reading(None, SensorMessage(skipped_row="why"), 0)
    readings = [imu(1), imu(2), note, *map(imu, range(3, 153))]
    assert [len(each.imu.samples) for each in timeline.batch_imu(readings)] == [2, 0, 100, 50]


def test_the_merge_reads_no_further_than_it_must():
    endless = {role: map(imu, itertools.count(i, len(Role))) for i, role in enumerate(Role)}
    first = itertools.islice(timeline.merge(endless), 25)
    assert [reading.stamp_ns for reading in first] == list(range(25))


def test_pacing_follows_the_stamps_and_not_the_time_spent_sending():
    elapsed_s = []

    def now_s():
        return 50 + sum(elapsed_s)

    sent_s = []
    readings = [imu(seconds * 10**9) for seconds in (1000, 1001, 900, 1004, 10**6)]
    for _ in timeline.pace(readings, 2, now_s, sleep=elapsed_s.append):
        sent_s.append(sum(elapsed_s))
        elapsed_s.append(0.1)
    # The stamp that goes back passes at once, and the wild one waits for 10 s of sensor time.
    assert sent_s == pytest.approx([0, 0.5, 0.6, 2, 7])
