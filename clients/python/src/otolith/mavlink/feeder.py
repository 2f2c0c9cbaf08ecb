"""Passes sensor messages to the live input, so that the link never waits for the pipeline."""

import queue
import threading
from contextlib import suppress
from typing import Final

from otolith.errors import RpcError, UnauthenticatedError
from otolith.input import Input
from otolith.mavlink.notices import Notices
from otolith.v1 import input_pb2

_QUEUE_MESSAGES: Final = 1000
_PAUSE_S: Final = 0.1


class Feeder:
    """One thread puts, and another runs."""

    def __init__(self, sensors: Input, notices: Notices) -> None:
        self._sensors = sensors
        self._notices = notices
        self._queue: queue.Queue[input_pb2.SensorMessage] = queue.Queue(_QUEUE_MESSAGES)

    def put(self, message: input_pb2.SensorMessage) -> None:
        try:
            self._queue.put_nowait(message)
        except queue.Full:
            self._notices.mishap("the live input is behind, so a sample was dropped")

    def run(self, stop: threading.Event) -> None:
        """Outlasts a pipeline that is absent or starts again. Raises UnauthenticatedError."""
        while not stop.is_set():
            try:
                self._feed(stop)
            except UnauthenticatedError:
                raise
            except RpcError as error:
                self._notices.condition("input", f"dropping the autopilot's sensors: {error}")
                with suppress(RpcError):
                    self._sensors.flush()  # So that the next push opens a new stream.
                stop.wait(10 * _PAUSE_S)
                for _ in range(self._queue.qsize()):
                    self._queue.get_nowait()

    def _feed(self, stop: threading.Event) -> None:
        if not self._sensors.status().ended:
            self._notices.condition("input", "connected to the live input")
        while not stop.is_set():
            with suppress(queue.Empty):
                self._sensors.push(self._queue.get(timeout=_PAUSE_S))
        self._sensors.flush()
