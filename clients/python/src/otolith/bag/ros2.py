"""Reads the files of ROS 2 bags: SQLite and MCAP.

Only a topic's name, type and encoding matter. Its QoS and its embedded definition are not read, so
that neither can make a bag unreadable.
"""

import io
import itertools
import sqlite3
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Final

import zstandard
from mcap import records as mcap
from mcap.reader import NonSeekingReader, SeekingReader
from mcap.stream_reader import StreamReader
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from otolith.bag.part import Channel
from otolith.errors import BagError

MCAP_MAGIC: Final = b"\x89MCAP0\r\n"
SQLITE_MAGIC: Final = b"SQLite format 3"
ZSTD_MAGIC: Final = b"\x28\xb5\x2f\xfd"

_LARGEST_METADATA: Final = 16 << 20
_LARGEST_MESSAGE: Final = 256 << 20
_PIECE: Final = 1 << 20


def listed_files(folder: Path) -> list[Path]:
    """Those that a folder's metadata.yaml names."""
    file = folder / "metadata.yaml"
    if file.stat().st_size > _LARGEST_METADATA:
        raise BagError(f"{file}: the file is larger than {_LARGEST_METADATA >> 20} MiB")
    try:
        listed = YAML(typ="safe").load(file)["rosbag2_bagfile_information"]["relative_file_paths"]
        # Early versions wrote the folder's name before each, and Windows writes backslashes.
        names = [name.replace("\\", "/").rpartition("/")[2] for name in listed]
    except (YAMLError, TypeError, KeyError, AttributeError):
        raise BagError(
            f"{file}: the file is empty or damaged; move it away, and the bag is read without it"
        ) from None
    if missing := [name for name in names if not (folder / name).is_file()]:
        raise BagError(f"{folder}: metadata.yaml names {missing[0]}, which is not there")
    return [folder / name for name in names]


def decompressed_copy(file: Path, cleanup: ExitStack) -> Path:
    copy = Path(cleanup.enter_context(TemporaryDirectory())) / file.stem
    with file.open("rb") as source, copy.open("wb") as target:
        zstandard.ZstdDecompressor().copy_stream(source, target)
    return copy


def plain_message(data: bytes) -> bytes:
    """A bag may compress each message. No CDR message begins as a compressed one does."""
    if not data.startswith(ZSTD_MAGIC):
        return data
    stream = zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data))
    pieces = iter(lambda: stream.read(_PIECE), b"")
    # A message that is cut short here fails to deserialize.
    return b"".join(itertools.islice(pieces, _LARGEST_MESSAGE // _PIECE))


class SqlitePart:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._database = sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
        try:
            spans = self._database.execute(
                "SELECT topic_id, count(*), min(timestamp), max(timestamp) FROM messages "
                "GROUP BY topic_id"
            ).fetchall()
            counts = {span[0]: span[1] for span in spans}
            topics = self._database.execute(
                "SELECT id, name, type, serialization_format FROM topics"
            )
            self.channels = [
                Channel(key, name, kind, encoding, counts.get(key, 0))
                for key, name, kind, encoding in topics
            ]
        except sqlite3.Error:
            self._database.close()
            raise
        self.start_ns: int = min((span[2] for span in spans), default=0)
        self.end_ns: int = max((span[3] for span in spans), default=0)

    def records(self, channels: list[Channel]) -> Iterator[bytes]:
        marks = ", ".join("?" * len(channels))
        query = f"SELECT data FROM messages WHERE topic_id IN ({marks}) ORDER BY timestamp, id"
        for (data,) in self._database.execute(query, [channel.id for channel in channels]):
            yield data

    def close(self) -> None:
        self._database.close()


class McapPart:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            if file.seek(-len(MCAP_MAGIC), io.SEEK_END) < len(MCAP_MAGIC):
                raise ValueError("it has no records")
            if file.read() != MCAP_MAGIC:
                raise BagError(f"{path}: the file is truncated; `mcap recover` mends that")
            file.seek(0)
            summary = SeekingReader(file).get_summary()
            # Each part of the summary is optional.
            summary = summary if summary and summary.channels and summary.schemas else None
            self._is_indexed = bool(summary and summary.chunk_indexes)
            if summary and (totals := summary.statistics) and totals.channel_message_counts:
                self.start_ns, self.end_ns = totals.message_start_time, totals.message_end_time
                self._list(summary.channels, summary.schemas, totals.channel_message_counts)
            else:
                file.seek(0)
                self._scan(StreamReader(file))

    def records(self, channels: list[Channel]) -> Iterator[bytes]:
        ids, names = {each.id for each in channels}, {each.name for each in channels}
        with self.path.open("rb") as file:
            reader = (SeekingReader if self._is_indexed else NonSeekingReader)(file, True)
            # Without an index, to sort by time would be to hold the whole topic in memory.
            for _, channel, message in reader.iter_messages(names, log_time_order=self._is_indexed):
                if channel.id in ids:
                    yield message.data

    def close(self) -> None:
        """Each reading has a file of its own."""

    def _scan(self, stream: StreamReader) -> None:
        channels, schemas, counts = {}, {}, Counter[int]()
        self.start_ns, self.end_ns = 2**63, 0
        for record in stream.records:
            if isinstance(record, mcap.Message):
                counts[record.channel_id] += 1
                self.start_ns = min(self.start_ns, record.log_time)
                self.end_ns = max(self.end_ns, record.log_time)
            elif isinstance(record, mcap.Channel):
                channels[record.id] = record
            elif isinstance(record, mcap.Schema):
                schemas[record.id] = record
        self._list(channels, schemas, counts)

    def _list(
        self,
        channels: Mapping[int, mcap.Channel],
        schemas: Mapping[int, mcap.Schema],
        counts: Mapping[int, int],
    ) -> None:
        self.channels = []
        for key, channel in channels.items():
            name = schemas[channel.schema_id].name if channel.schema_id in schemas else "no type"
            if name.count("/") == 1:  # As ROS 1 spells it.
                name = name.replace("/", "/msg/")
            encoding = channel.message_encoding
            self.channels.append(Channel(key, channel.topic, name, encoding, counts.get(key, 0)))
