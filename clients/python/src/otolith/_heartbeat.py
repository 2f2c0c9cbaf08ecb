"""Small calls beside a stream, which make gRPC's keepalive pings welcome to any server."""

import threading
import time
from contextlib import suppress
from typing import Final

import grpc
from grpc_health.v1 import health_pb2

from otolith._rpc import Connection

_PERIOD_S: Final = 2.0
_SILENCE_S: Final = 5.0
_DEADLINE_S: Final = 30.0


class Heartbeat:
    """Asks for the server's health every two seconds, until it is stopped.

    A server or proxy with gRPC's defaults drops a client that pings it a few times without having
    been sent data in between, and the answers are such data. A client for its part holds its pings
    back unless it has sent data. The calls also tell silence from a hang-up, after which they fail
    at once.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._stopped = threading.Event()
        self._ended_s = time.monotonic()
        self._was_silent = False
        if connection.is_networked:
            threading.Thread(target=self._beat, name="otolith-heartbeat", daemon=True).start()

    def fell_silent(self) -> bool:
        """Whether there has been a long time in which no call came to an end."""
        waits_long = time.monotonic() - self._ended_s > _SILENCE_S
        return self._connection.is_networked and (waits_long or self._was_silent)

    def stop(self) -> None:
        self._stopped.set()

    def _beat(self) -> None:
        with suppress(ValueError):  # The channel was closed.
            while not self._stopped.wait(_PERIOD_S):
                with suppress(grpc.RpcError):
                    request = health_pb2.HealthCheckRequest()
                    self._connection.check_health(request, timeout=_DEADLINE_S)
                self._was_silent = self.fell_silent()
                self._ended_s = time.monotonic()
