"""One file of a bag, whatever its format."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol


@dataclass(frozen=True)
class Channel:
    """A topic as a file has it. A file may have several for one topic."""

    id: int
    name: str
    type: str
    encoding: str
    """Of its messages: "ros1", "cdr", or one that cannot be read."""
    count: int


class Part(Protocol):
    path: Path
    channels: list[Channel]
    start_ns: int
    end_ns: int
    """The first and the last time of recording."""

    def records(self, channels: list[Channel]) -> Iterator[bytes]:
        """In the order of recording. Several of these can be read side by side."""

    def close(self) -> None: ...
