"""Passes live sensor data to the pipeline from a thread, so that its source never waits."""

import contextlib
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Final

from otolith.errors import RpcError
from otolith.input import Input
from otolith.v1.input_pb2 import SensorMessage

_MOST_BYTES: Final = 32 << 20
_STOP_POLL_S: Final = 0.1
_RETRY_S: Final = 0.5

Step = Callable[[threading.Event], None]
"""Something to do between two messages. It is given the event that stops the thread."""


class Forwarder(ABC):
    """Any thread puts, and one runs. It outlasts a pipeline that is absent or starts again."""

    def __init__(self, sensors: Input, most_messages: int) -> None:
        self._sensors = sensors
        self._most_messages = most_messages
        self._changed = threading.Condition()
        self._queue: deque[tuple[SensorMessage | Step, int]] = deque()  # Each with its bytes.
        self._bytes = 0

    def put(self, message: SensorMessage) -> None:
        size = message.ByteSize()
        with self._changed:
            has_room = self._bytes < _MOST_BYTES and len(self._queue) < self._most_messages
            if has_room:
                self._append(message, size)
        if not has_room:
            self._on_drop()

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            try:
                self._forward(stop)
            except RpcError as error:
                if stop.is_set():  # Closing a channel makes its calls raise.
                    return
                self._on_failure(error)
                with contextlib.suppress(RpcError):
                    self._sensors.flush()  # So that the next push opens a new stream.
                stop.wait(_RETRY_S)
                self._drop_messages()

    @abstractmethod
    def _on_drop(self) -> None:
        """A message found the queue full."""

    @abstractmethod
    def _on_failure(self, error: RpcError) -> None:
        """What it raises ends `run`."""

    def _forward(self, stop: threading.Event) -> None:
        """Until the stop. Raises RpcError."""
        while not stop.is_set():
            with self._changed:
                if not self._changed.wait_for(lambda: self._queue, _STOP_POLL_S):
                    continue
                item, size = self._queue.popleft()
                self._bytes -= size
            if isinstance(item, SensorMessage):
                self._sensors.push(item)
            else:
                item(stop)

    def _append(self, item: SensorMessage | Step, size: int = 0) -> None:
        with self._changed:
            self._queue.append((item, size))
            self._bytes += size
            self._changed.notify()

    def _drop_messages(self) -> None:
        """After an outage they are stale, and would only delay the newest."""
        with self._changed:
            self._queue = deque(each for each in self._queue if callable(each[0]))
            self._bytes = 0
