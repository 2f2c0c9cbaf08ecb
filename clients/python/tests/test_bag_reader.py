"""The forms in which bags come."""

import sqlite3
import struct
import tracemalloc
from contextlib import closing

import pytest
from rosbags import rosbag1, rosbag2

from otolith import BagError
from otolith.bag.conversion import stamp_of
from otolith.bag.reader import IMU, Bag

from bags import Messages, write_records

STAMPS = list(range(1, 41))


def two_imus(kind):
    make = Messages(kind)
    return [(topic, stamp, make.imu(stamp)) for stamp in STAMPS for topic in ("/a", "/b")]


def write_with(writer, kind, records):
    make = Messages(kind)
    with writer:
        topics = {
            name: writer.add_connection(name, IMU, typestore=make.store) for name in ("/a", "/b")
        }
        for topic, time_ns, message in records:
            writer.write(topics[topic], time_ns, make.serialize(message))


def assert_read_side_by_side(path):
    with Bag(path) as bag:
        a, b = bag.topics
        assert (a.name, a.count, b.name, b.count) == ("/a", 40, "/b", 40)
        pairs = zip(bag.records(a), bag.records(b), strict=True)
        stamps = [[stamp_of(bag.deserialize(data, a)) for data in pair] for pair in pairs]
    assert stamps == [[stamp, stamp] for stamp in STAMPS]


@pytest.mark.parametrize("part", ["", "metadata.yaml", "bag.db3"])
def test_a_ros2_bag_by_any_of_its_names(tmp_path, part):
    assert_read_side_by_side(write_records(tmp_path / "bag", "ros2", two_imus("ros2")) / part)


def test_a_ros2_bag_without_definitions(tmp_path):
    file = write_records(tmp_path / "bag", "ros2", two_imus("ros2")) / "bag.db3"
    with closing(sqlite3.connect(file)) as database:
        database.executescript("DROP TABLE message_definitions; DROP TABLE schema")
    assert_read_side_by_side(file)


@pytest.mark.parametrize("mode", ["FILE", "MESSAGE", "STORAGE"])
def test_a_compressed_ros2_bag(tmp_path, mode):
    writer = rosbag2.Writer(tmp_path / "bag", version=9, storage_plugin=rosbag2.StoragePlugin.MCAP)
    writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    write_with(writer, "ros2", two_imus("ros2"))
    assert_read_side_by_side(tmp_path / "bag")


def test_an_mcap_file_without_an_index(tmp_path):
    file = write_records(tmp_path / "bag.mcap", "mcap", two_imus("mcap"))
    data = file.read_bytes()
    (summary_start,) = struct.unpack_from("<Q", data, len(data) - 28)
    file.write_bytes(data[:summary_start] + data[-37:-28] + bytes(20) + data[-8:])
    assert_read_side_by_side(file)


@pytest.mark.parametrize("compression", ["BZ2", "LZ4"])
def test_a_compressed_ros1_bag_whose_chunks_overlap_in_time(tmp_path, compression):
    writer = rosbag1.Writer(tmp_path / "drive.bag.active")
    writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    writer.chunk_threshold = 2000
    write_with(writer, "ros1", sorted(two_imus("ros1"), key=lambda record: record[1] % 7))
    assert_read_side_by_side(tmp_path / "drive.bag.active")


def test_a_longer_ros1_bag_takes_no_more_memory(tmp_path):
    def peak_bytes(count):
        message = Messages("ros1").imu(1)
        data = bytes(Messages("ros1").serialize(message))
        writer = rosbag1.Writer(tmp_path / f"{count}.bag")
        writer.chunk_threshold = 100_000
        with writer:
            topic = writer.add_connection("/imu", IMU, typestore=Messages("ros1").store)
            for time_ns in range(count):
                writer.write(topic, time_ns, data)
        tracemalloc.start()
        with Bag(writer.path) as bag:
            assert sum(1 for _ in bag.records(bag.topics[0])) == count
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    # The table of chunks grows a little. An entry for each message would be several times as much.
    assert peak_bytes(10_000) < 1.5 * peak_bytes(1000)


def test_a_path_that_sqlite_misreads_is_named(tmp_path):
    bag = write_records(tmp_path / "bag", "ros2", two_imus("ros2"))
    assert_read_side_by_side(bag := bag.rename(tmp_path / "première route"))
    with pytest.raises(BagError, match="rename"):
        Bag(bag.rename(tmp_path / "drive #2"))


@pytest.mark.parametrize(
    ("old", "new"), [(b"\4\0\0\0ros2", b"\4\0\0\0ros1"), (b"\3\0\0\0cdr", b"\3\0\0\0xml")]
)
def test_another_encoding_in_mcap_is_named(tmp_path, old, new):
    file = write_records(tmp_path / "bag.mcap", "mcap", two_imus("mcap"))
    file.write_bytes(file.read_bytes().replace(old, new))
    with pytest.raises(BagError, match=r"only .*CDR"), Bag(file) as bag:
        next(bag.records(bag.topics[0]))
