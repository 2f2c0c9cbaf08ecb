"""Passes sensor messages to the live input, so that the link never waits for the pipeline."""

import threading
from typing import Final

from otolith._forwarder import Forwarder
from otolith.errors import RpcError, UnauthenticatedError
from otolith.input import Input
from otolith.mavlink.notices import Notices

_QUEUE_MESSAGES: Final = 1000


class Feeder(Forwarder):
    """Its `run` raises UnauthenticatedError."""

    def __init__(self, sensors: Input, notices: Notices) -> None:
        super().__init__(sensors, _QUEUE_MESSAGES)
        self._notices = notices

    def _on_drop(self) -> None:
        self._notices.mishap("the live input is behind, so a sample was dropped")

    def _on_failure(self, error: RpcError) -> None:
        if isinstance(error, UnauthenticatedError):
            raise error
        self._notices.condition("input", f"dropping the autopilot's sensors: {error}")

    def _forward(self, stop: threading.Event) -> None:
        if not self._sensors.status().ended:
            self._notices.condition("input", "connected to the live input")
        super()._forward(stop)
        self._sensors.flush()
