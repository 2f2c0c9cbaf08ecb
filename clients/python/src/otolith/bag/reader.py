"""One interface to every kind of bag."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final

from rosbags.interfaces import Connection
from rosbags.rosbag2 import Reader as Ros2Reader
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.typesys import Stores, get_typestore

from otolith.bag.ros1 import Ros1Reader
from otolith.errors import BagError

IMAGE: Final = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE: Final = "sensor_msgs/msg/CompressedImage"
IMU: Final = "sensor_msgs/msg/Imu"
NAV_SAT_FIX: Final = "sensor_msgs/msg/NavSatFix"
VELOCITY_TYPES: Final = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/TwistStamped",
    "geometry_msgs/msg/TwistWithCovarianceStamped",
)


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    count: int

    def __str__(self) -> str:
        return f"{self.name} ({self.type.rpartition('/')[2]}, {self.count} messages)"


class Bag:
    """An open bag. Whatever is wrong with the file is raised as a BagError."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._open_readers = ExitStack()
        with self._explain_failure():
            reader = _reader_for(path)
            self._open_readers.enter_context(reader)
        self._reader = reader

        # The types in use have the same layout in every release. So the stock definitions
        # serve bags that embed none, and an odd definition on another topic does no harm.
        if isinstance(reader, Ros1Reader):
            self._deserialize = get_typestore(Stores.ROS1_NOETIC).deserialize_ros1
        else:
            self._deserialize = get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr

        self.duration_ns: int = reader.duration
        self.topics = self._find_topics()

    def records(self, topic: Topic) -> Iterator[bytes]:
        """A topic's serialized messages, as they were recorded. Topics can be read side by side."""
        with self._explain_failure():
            if isinstance(self._reader, Ros1Reader):
                records = self._reader.stream(_connections(self._reader, topic))
            else:
                records = self._ros2_records(self._reader, topic)
            for _, _, data in records:
                yield data

    def deserialize(self, data: bytes, topic: Topic) -> Any:  # noqa: ANN401 (made at run time)
        """Raises ValueError for a damaged message."""
        try:
            return self._deserialize(data, topic.type)
        except Exception as error:  # The generated parsers do not wrap all their failures.
            raise ValueError(f"cannot be deserialized ({_one_line(error)})") from None

    def __enter__(self) -> Bag:
        return self

    def __exit__(self, *_: object) -> None:
        self._open_readers.close()

    def _find_topics(self) -> list[Topic]:
        reader = self._reader
        counts: dict[tuple[str, str], int] = defaultdict(int)
        for each in reader.connections:
            count = reader.count(each) if isinstance(reader, Ros1Reader) else each.msgcount
            counts[each.topic, each.msgtype] += count
        return [Topic(*name_and_type, count) for name_and_type, count in sorted(counts.items())]

    def _ros2_records(
        self, reader: Ros2Reader, topic: Topic
    ) -> Iterator[tuple[Connection, int, bytes]]:
        for connection in _connections(reader, topic):
            encoding = getattr(connection.ext, "serialization_format", "cdr")
            if encoding != "cdr":
                raise BagError(
                    f"{self.path}: {topic.name} is encoded as {encoding}, and only CDR is supported"
                )
        # Otherwise the reader is shared, since to open one may mean to decompress the whole bag.
        if _scans_the_file(reader):
            reader = self._open_readers.enter_context(Ros2Reader(self.path))
        return reader.messages(_connections(reader, topic))

    @contextmanager
    def _explain_failure(self) -> Iterator[None]:
        try:
            yield
        except BagError:
            raise
        except Exception as error:  # On damaged files, the readers fail in every possible way.
            raise BagError(f"{self.path}: {_explain(error, self.path)}") from error


def _reader_for(path: Path) -> Ros1Reader | Ros2Reader:
    folder = path.parent if path.name == "metadata.yaml" and path.exists() else path
    if folder.is_dir():
        if not (folder / "metadata.yaml").exists():
            raise BagError(f"{path}: the folder has no metadata.yaml; give the bag's file itself")
        return Ros2Reader(folder)
    with path.open("rb") as file:
        if file.read(7) == b"#ROSBAG":
            return Ros1Reader(path)
    if path.suffix not in (".db3", ".mcap"):
        raise BagError(f"{path}: not a ROS 1 bag, a ROS 2 bag's folder, a .db3 or an .mcap file")
    return Ros2Reader(path)


def _connections(reader: Ros1Reader | Ros2Reader, topic: Topic) -> list[Connection]:
    return [
        each
        for each in reader.connections
        if (each.topic, each.msgtype) == (topic.name, topic.type)
    ]


def _scans_the_file(reader: Ros2Reader) -> bool:
    """An MCAP file without an index is read from one file position, which topics cannot share."""
    storages = getattr(reader.storage, "storages", [reader.storage])
    return any(isinstance(each, McapReader) and not each.chunks for each in storages)


def _explain(error: Exception, path: Path) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    cause = _one_line(error)
    # The library looks up the encoding of each MCAP schema in a table of ROS 2's.
    foreign_schema = cause.strip("'") in ("ros1msg", "protobuf", "jsonschema", "flatbuffer")
    if foreign_schema or "Profile is not ros2" in cause or "Serialization format" in cause:
        return f"only ROS 2 messages in CDR are supported in this kind of file ({cause})"
    if "not indexed" in cause or "index looks damaged" in cause:
        return "the bag is truncated or has no index; `rosbag reindex` mends that"
    # The library puts the path into an SQLite URI without quoting it.
    if "Cannot open database" in cause and set("#?%") & set(str(path)):
        return "a .db3 file cannot be opened by a path with #, ? or % in it; rename it"
    if "end magic" in cause:
        return "the file is truncated; `mcap recover` mends that"
    return f"the bag is damaged or cannot be read ({cause})"


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__
