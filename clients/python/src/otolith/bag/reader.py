"""One interface to every kind of bag, in one file or several."""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Final

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from otolith.bag import ros2
from otolith.bag.part import Channel, Part
from otolith.bag.ros1 import ROS1_MAGIC, Ros1Part
from otolith.errors import BagError
from otolith.ros.topics import (
    COMPRESSED_IMAGE,
    IMAGE,
    IMU,
    NAV_SAT_FIX,
    TF_MESSAGE,
    VELOCITY_TYPES,
    Message,
    Topic,
)

__all__ = ["COMPRESSED_IMAGE", "IMAGE", "IMU", "NAV_SAT_FIX", "VELOCITY_TYPES", "Bag", "Topic"]

_SUFFIXES: Final = (".bag", ".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
# Files of a folder that are further apart are separate recordings.
_LONGEST_BREAK_NS: Final = 60 * 10**9
# librealsense writes a float after an Image's pixels: the unit of depth.
_VIEWER_TAIL: Final = 4


class Bag:
    """An open bag. Whatever is wrong with a file is raised as a BagError."""

    def __init__(self, path: Path, *more: Path) -> None:
        """Each path is a file, a ROS 2 bag's folder, or a folder with a split bag's files."""
        self.path = path
        self.remarks: list[str] = []
        """What the user should know of the files."""
        with ExitStack() as cleanup:
            parts = [part for each in (path, *more) for part in self._open(each, cleanup)]
            self._parts = _in_order(parts)
            self._encodings: dict[tuple[str, str], str] = {}
            self.topics = self._find_topics()
            self._cleanup = cleanup.pop_all()
        filled = [part for part in self._parts if _has_messages(part)]
        self.duration_ns = (
            filled[-1].end_ns - min(part.start_ns for part in filled) if filled else 0
        )

    def records(self, topic: Topic) -> Iterator[bytes]:
        """A topic's serialized messages, as they were recorded. Topics can be read side by side."""
        for part in self._parts:
            channels = [c for c in part.channels if c.count and _key(c) == (topic.name, topic.type)]
            if channels:
                with _explain_failure(part.path):
                    yield from part.records(channels)

    def deserialize(self, data: bytes, topic: Topic) -> Message:
        """Raises ValueError for a damaged message."""
        try:
            if self._encodings[topic.name, topic.type] == "cdr":
                return _types("cdr").deserialize_cdr(ros2.plain_message(data), topic.type)
            return _deserialize_ros1(data, topic.type)
        except Exception as error:  # The generated parsers do not wrap all their failures.
            raise ValueError(f"cannot be deserialized ({_one_line(error)})") from None

    def messages(self, topic: Topic, most: int | None = None) -> Iterator[Message]:
        """The sound ones among a topic's first `most`."""
        for data in itertools.islice(self.records(topic), most):
            try:
                yield self.deserialize(data, topic)
            except ValueError:
                continue

    def __enter__(self) -> Bag:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _open(self, path: Path, cleanup: ExitStack) -> list[Part]:
        folder = path.parent if path.name == "metadata.yaml" and path.exists() else path
        with _explain_failure(path):
            if not folder.is_dir():
                return [_open_file(path, str(path), cleanup)]
            is_listed = (folder / "metadata.yaml").exists()
            files = ros2.listed_files(folder) if is_listed else self._files_in(folder)
        parts = [_open_file(file, f"{path}: {file.name}", cleanup) for file in files]
        if not is_listed:
            _check_one_recording(folder, parts)
        return parts

    def _files_in(self, folder: Path) -> list[Path]:
        files = sorted(each for each in folder.iterdir() if not each.name.startswith("."))
        for file in files:
            if file.name.endswith(".bag.active"):
                self.remarks.append(f"{file} is unfinished and left out; `rosbag reindex` mends it")
        # `rosbag reindex` and `rosbag compress` keep the original as NAME.orig.bag.
        files = [f for f in files if f.name.endswith(_SUFFIXES) and not f.stem.endswith(".orig")]
        if not files:
            raise BagError(f"{folder}: the folder has no metadata.yaml, .bag, .db3 or .mcap file")
        return files

    def _find_topics(self) -> list[Topic]:
        counts = Counter[tuple[str, str]]()
        for channel in (channel for part in self._parts for channel in part.channels):
            counts[_key(channel)] += channel.count
            if self._encodings.setdefault(_key(channel), channel.encoding) != channel.encoding:
                raise BagError(f"{self.path}: {channel.name} is in both ROS 1 and ROS 2 files")
        return [Topic(*key, count) for key, count in sorted(counts.items())]


def _open_file(path: Path, place: str, cleanup: ExitStack) -> Part:
    with _explain_failure(place):
        file = path
        if _start_of(path).startswith(ros2.ZSTD_MAGIC):
            file = ros2.decompressed_copy(path, cleanup)
        start = _start_of(file)
        part: Part
        if start.startswith(ROS1_MAGIC):
            part = Ros1Part(file)
        elif start.startswith(ros2.MCAP_MAGIC):
            part = ros2.McapPart(file)
        elif start.startswith(ros2.SQLITE_MAGIC) or file.suffix == ".db3":
            part = ros2.SqlitePart(file)
        else:
            raise BagError(
                f"{path}: not a ROS 1 bag, a ROS 2 bag's folder, a .db3 or an .mcap file"
            )
    cleanup.callback(part.close)
    return part


def _start_of(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(16)


def _has_messages(part: Part) -> bool:
    return any(channel.count for channel in part.channels)


def _in_order(parts: list[Part]) -> list[Part]:
    """By their ends, since each part may begin with the first one's latched messages."""
    parts = sorted(parts, key=lambda part: part.end_ns)
    for a, b in itertools.pairwise(filter(_has_messages, parts)):
        if (a.start_ns, a.end_ns, a.channels) == (b.start_ns, b.end_ns, b.channels):
            raise BagError(f"{a.path} and {b.path} hold the same messages; give only one")
    return parts


def _check_one_recording(folder: Path, parts: list[Part]) -> None:
    for a, b in itertools.pairwise(filter(_has_messages, _in_order(parts))):
        if b.start_ns - a.end_ns > _LONGEST_BREAK_NS:
            raise BagError(
                f"{folder}: {b.path.name} begins {(b.start_ns - a.end_ns) / 1e9:.0f} s after "
                f"{a.path.name} ends, so they are not parts of one recording; name the files to use"
            )


def _key(channel: Channel) -> tuple[str, str]:
    """A topic's name and type. One that cannot be read gets a type that nothing asks for."""
    kind = TF_MESSAGE if channel.type == "tf/msg/tfMessage" else channel.type
    if channel.encoding not in ("ros1", "cdr"):
        kind += f" in the unreadable encoding '{channel.encoding}'"
    return channel.name, kind


@functools.cache
def _types(encoding: str) -> Typestore:
    """The types in use have the same layout in every release.

    So the stock definitions serve bags that embed none, and an odd definition does no harm.
    """
    store = get_typestore(Stores.ROS2_HUMBLE if encoding == "cdr" else Stores.ROS1_NOETIC)
    if TF_MESSAGE not in store.types:
        store.register(
            get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF_MESSAGE)
        )
    return store


def _deserialize_ros1(data: bytes, kind: str) -> Message:
    try:
        return _types("ros1").deserialize_ros1(data, kind)
    except Exception:
        if kind != IMAGE:
            raise
    return _types("ros1").deserialize_ros1(data[:-_VIEWER_TAIL], kind)


@contextmanager
def _explain_failure(path: Path | str) -> Iterator[None]:
    try:
        yield
    except BagError:
        raise
    except Exception as error:  # On damaged files, the readers fail in every possible way.
        raise BagError(f"{path}: {_explain(error)}") from error


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    cause = _one_line(error)
    if "not indexed" in cause or "index looks damaged" in cause:
        return "the bag is truncated or has no index; `rosbag reindex` mends that"
    return f"the bag is damaged or cannot be read ({cause})"


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__
