"""Reads ROS 1 bags without holding their index in memory."""

from __future__ import annotations

import copy
import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from io import BytesIO
from pathlib import Path
from typing import Final, cast

from rosbags.interfaces import Connection
from rosbags.rosbag1 import Reader
from rosbags.rosbag1.reader import ChunkInfo, IndexData

from otolith.bag.part import Channel

ROS1_MAGIC: Final = b"#ROSBAG"


class Ros1Part:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._reader = reader = _StreamingReader(path)
        reader.open()
        self.start_ns, self.end_ns = reader.start_time, reader.end_time
        self.channels = [
            Channel(each.id, each.topic, each.msgtype, "ros1", reader.count(each))
            for each in reader.connections
        ]

    def records(self, channels: list[Channel]) -> Iterator[bytes]:
        ids = {channel.id for channel in channels}
        connections = [each for each in self._reader.connections if each.id in ids]
        return (data for _, _, data in self._reader.stream(connections))

    def close(self) -> None:
        self._reader.close()


class _StreamingReader(Reader):
    """The library's reader keeps an entry for each message: over 100 MB for an hour's recording.

    This one reads a chunk's entries when it comes to that chunk.
    """

    def read_index_data(self, pos: int, indexes: dict[int, list[IndexData]]) -> None:
        super().read_index_data(pos, defaultdict(list))

    def count(self, connection: Connection) -> int:
        return sum(chunk.connection_counts.get(connection.id, 0) for chunk in self.chunk_infos)

    def stream(self, connections: Sequence[Connection]) -> Iterator[tuple[Connection, int, bytes]]:
        """Like messages(), and several streams can be read side by side."""
        # With one cache for all, streams at different places would evict each other's chunk.
        view = copy.copy(self)
        view.current_chunk = (-1, BytesIO())
        # messages() only iterates over an index, so a generator serves.
        view.indexes = {
            each.id: cast("list[IndexData]", self._entries(each.id)) for each in connections
        }
        return view.messages(connections)

    def _entries(self, connection_id: int) -> Iterator[IndexData]:
        """In order of recording time, even where chunks overlap in it."""
        chunks = [chunk for chunk in self.chunk_infos if connection_id in chunk.connection_counts]
        # IndexData compares by time alone. As plain tuples, equal times keep the file's order.
        waiting: list[tuple[int, int, int]] = []
        for chunk in sorted(chunks, key=lambda chunk: chunk.start_time):
            while waiting and waiting[0][0] < chunk.start_time:
                yield IndexData(*heapq.heappop(waiting))
            for entry in self._index_of(chunk)[connection_id]:
                heapq.heappush(waiting, (entry.time, entry.chunk_pos, entry.offset))
        yield from (IndexData(*entry) for entry in sorted(waiting))

    def _index_of(self, chunk: ChunkInfo) -> dict[int, list[IndexData]]:
        assert self.bio is not None
        data = self.chunks[chunk.pos]
        self.bio.seek(data.datapos + data.datasize)
        index: dict[int, list[IndexData]] = defaultdict(list)
        for _ in chunk.connection_counts:
            super().read_index_data(chunk.pos, index)
        return index
