"""Sends sensor data to the pipeline from a thread, so that no ROS callback waits for it."""

import threading
import time
from typing import Final

from otolith._forwarder import Forwarder
from otolith.client import Client
from otolith.errors import RpcError
from otolith.input import Input
from otolith.node.report import Report

_MOST_MESSAGES: Final = 10_000
# How long the last frames of a lap may take to reach the estimator, and how long it must have had
# none for them to count as done.
_DRAIN_S: Final = 5.0
_QUIET_S: Final = 0.1


class Sender(Forwarder):
    def __init__(self, sensors: Input, client: Client, report: Report) -> None:
        super().__init__(sensors, _MOST_MESSAGES)
        self._client = client
        self._report = report

    def reset(self) -> None:
        """Resets the estimator between what was put so far and what follows."""
        self._append(self._reset)

    def _reset(self, stop: threading.Event) -> None:
        self._sensors.flush()
        deadline, before = time.monotonic() + _DRAIN_S, None
        while time.monotonic() < deadline and not stop.wait(_QUIET_S):
            status = self._client.status()
            frames = status.ingest.frames, status.tracker.frames, status.estimator.frames
            if frames == before:
                break
            before = frames
        self._client.reset()

    def _on_drop(self) -> None:
        text = "the pipeline does not take the sensor data fast enough, so some is dropped"
        self._report.trouble("messages dropped", text)

    def _on_failure(self, error: RpcError) -> None:
        self._report.trouble("input failures", f"the pipeline's input failed: {error}")
