"""The forms in which bags come."""

import shutil
import sqlite3
import struct
import tracemalloc
from contextlib import closing, suppress

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from mcap.writer import Writer as McapWriter
from rosbags import rosbag1, rosbag2

from otolith import BagError
from otolith.bag.conversion import stamp_of
from otolith.bag.reader import IMU, Bag

from bags import KINDS, Messages, write_records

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


def assert_read_side_by_side(*paths):
    with Bag(*paths) as bag:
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


def test_a_path_that_is_no_plain_uri(tmp_path):
    bag = write_records(tmp_path / "bag", "ros2", two_imus("ros2"))
    assert_read_side_by_side(bag.rename(tmp_path / "première route #2?%20"))


def write_parts(folder, kind, names):
    """The two IMUs' messages, ten stamps to a file."""
    records = two_imus(kind)
    return [
        write_records(folder / name, kind, records[20 * index : 20 * index + 20])
        for index, name in enumerate(names)
    ]


def test_a_split_ros1_bag_as_a_folder_or_a_list_in_any_order(tmp_path):
    parts = write_parts(tmp_path, "ros1", [f"drive_{number}.bag" for number in (8, 9, 10, 11)])
    shutil.copy(parts[0], tmp_path / "drive_8.orig.bag")
    (tmp_path / "drive_12.bag.active").touch()
    assert_read_side_by_side(tmp_path)
    assert_read_side_by_side(*sorted(parts))
    with Bag(tmp_path) as bag:
        assert "drive_12.bag.active is unfinished" in bag.remarks[0]
    with pytest.raises(BagError, match="hold the same messages"):
        Bag(*parts, parts[1])


def test_a_folder_of_separate_recordings_is_refused(tmp_path):
    make = Messages("ros1")
    for name, seconds in [("monday.bag", 1), ("tuesday.bag", 86_401)]:
        write_records(tmp_path / name, "ros1", [("/a", seconds * 10**9, make.imu(1))])
    with pytest.raises(BagError, match=r"tuesday.bag begins 86400 s after monday.bag ends"):
        Bag(tmp_path)


@pytest.mark.parametrize("has_metadata", [True, False])
def test_a_ros2_folder_whose_files_differ_in_qos(tmp_path, has_metadata):
    bag, *others = write_parts(tmp_path, "ros2", "abcd")
    for depth, other in enumerate(others):
        file = (other / f"{other.name}.db3").rename(bag / f"{other.name}.db3")
        with closing(sqlite3.connect(file)) as database, database:
            database.execute("UPDATE topics SET offered_qos_profiles = ?", [f"- depth: {depth}"])
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())
    metadata["rosbag2_bagfile_information"]["relative_file_paths"] = [f"a/{n}.db3" for n in "abcd"]
    (bag / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    if not has_metadata:
        (bag / "metadata.yaml").unlink()
    assert_read_side_by_side(bag)
    if has_metadata:
        (bag / "c.db3").unlink()
        with pytest.raises(BagError, match=r"names c.db3, which is not there"):
            Bag(bag)


def test_unknown_encodings_in_sqlite_spoil_only_their_own_topics(tmp_path):
    bag = write_records(tmp_path / "bag", "ros2", two_imus("ros2"))
    with closing(sqlite3.connect(bag / "bag.db3")) as database, database:
        database.execute("UPDATE message_definitions SET encoding = 'unknown'")
    assert_read_side_by_side(bag)
    with closing(sqlite3.connect(bag / "bag.db3")) as database, database:
        database.execute("UPDATE topics SET serialization_format = 'xml' WHERE name = '/b'")
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("format: cdr", "format: xml", 1))
    with Bag(bag) as opened:
        a, b = opened.topics
        assert list(map(stamp_of, opened.messages(a))) == STAMPS
        assert str(b) == "/b (Imu in the unreadable encoding 'xml', 40 messages)"


@pytest.mark.parametrize("chunked", [True, False])
@pytest.mark.parametrize(("kind", "encoding"), [("ros2", "cdr"), ("ros1", "ros1")])
def test_an_mcap_file_of_either_ros_with_a_foreign_topic(tmp_path, kind, encoding, chunked):
    make = Messages(kind)
    with (tmp_path / "bag.mcap").open("wb") as file:
        writer = McapWriter(file, use_chunking=chunked)
        writer.start(profile="")
        name = IMU if kind == "ros2" else "sensor_msgs/Imu"
        imu = writer.register_channel("/a", encoding, writer.register_schema(name, "unknown", b""))
        schema = writer.register_schema("foxglove.Log", "protobuf", b"\xff\xfe")
        log = writer.register_channel("/log", "protobuf", schema)
        for stamp in STAMPS:
            writer.add_message(imu, stamp, bytes(make.serialize(make.imu(stamp))), stamp)
            writer.add_message(log, stamp, b"\xff", stamp)
        writer.finish()
    with Bag(tmp_path / "bag.mcap") as bag:
        a, log = bag.topics
        assert list(map(stamp_of, bag.messages(a))) == STAMPS
        assert "unreadable encoding 'protobuf'" in log.type


@pytest.mark.parametrize("kind", KINDS)
def test_any_damage_gives_messages_or_a_bag_error(tmp_path, kind):
    path = write_records(tmp_path / f"bag.{kind}", kind, two_imus(kind)[:6])
    file = next(path.glob("*.db3")) if kind == "ros2" else path
    sound = file.read_bytes()
    used = [place for place, byte in enumerate(sound) if byte not in b"\0 "]

    @given(st.dictionaries(st.sampled_from(used), st.integers(0, 255), min_size=1, max_size=8))
    def read(changes):
        file.write_bytes(bytes(changes.get(place, byte) for place, byte in enumerate(sound)))
        with suppress(BagError), Bag(file) as bag:
            for topic in bag.topics:
                assert len(list(bag.messages(topic))) <= 6

    read()
