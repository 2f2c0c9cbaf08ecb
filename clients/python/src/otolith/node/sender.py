"""Sends sensor data to the pipeline from a thread, so that no ROS callback waits for it."""

import contextlib
import threading
import time
from collections import deque
from typing import Final

from otolith.client import Client
from otolith.errors import RpcError
from otolith.input import Input
from otolith.node.report import Report
from otolith.v1.input_pb2 import SensorMessage

_MOST_BYTES: Final = 32 << 20
_MOST_MESSAGES: Final = 10_000
_RETRY_S: Final = 0.5
# How long the last frames of a lap may take to reach the estimator, and how long it must have had
# none for them to count as done.
_DRAIN_S: Final = 5.0
_QUIET_S: Final = 0.1


class Sender:
    def __init__(self, sensors: Input, client: Client, report: Report) -> None:
        self._sensors = sensors
        self._client = client
        self._report = report
        self._changed = threading.Condition()
        self._queue: deque[tuple[SensorMessage | None, int]] = deque()  # None is a reset.
        self._bytes = 0
        self._stopped = threading.Event()

    def send(self, message: SensorMessage) -> None:
        size = message.ByteSize()
        if not self._has_room():
            text = "the pipeline does not take the sensor data fast enough, so some is dropped"
            self._report.trouble("messages dropped", text)
            return
        self._put(message, size)

    def reset(self) -> None:
        """Resets the estimator between what was sent so far and what follows."""
        self._put(None, 0)

    def stop(self) -> None:
        with self._changed:
            self._stopped.set()
            self._changed.notify()

    def run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._stopped.is_set())
                if self._stopped.is_set():
                    return
                message, size = self._queue.popleft()
                self._bytes -= size
            try:
                if message is None:
                    self._reset()
                else:
                    self._sensors.push(message)
            except RpcError as error:
                self._recover(error)

    def _has_room(self) -> bool:
        with self._changed:
            return self._bytes < _MOST_BYTES and len(self._queue) < _MOST_MESSAGES

    def _put(self, message: SensorMessage | None, size: int) -> None:
        with self._changed:
            self._queue.append((message, size))
            self._bytes += size
            self._changed.notify()

    def _reset(self) -> None:
        self._sensors.flush()
        deadline, before = time.monotonic() + _DRAIN_S, None
        while time.monotonic() < deadline and not self._stopped.wait(_QUIET_S):
            status = self._client.status()
            frames = status.ingest.frames, status.tracker.frames, status.estimator.frames
            if frames == before:
                break
            before = frames
        self._client.reset()

    def _recover(self, error: RpcError) -> None:
        if self._stopped.is_set():
            return
        self._report.trouble("input failures", f"the pipeline's input failed: {error}")
        with contextlib.suppress(RpcError):
            self._sensors.flush()  # The next push opens a new stream.
        self._stopped.wait(_RETRY_S)
