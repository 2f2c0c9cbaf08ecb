"""A stream of states that outlasts its connections."""

import time
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass

from otolith._heartbeat import Heartbeat
from otolith._rpc import Connection
from otolith.errors import RpcError, UnavailableError
from otolith.state import State
from otolith.v1 import estimator_pb2, estimator_pb2_grpc, state_pb2


@dataclass(frozen=True)
class Outage:
    """A stream of states has lost its server."""

    error: UnavailableError
    silence: bool
    """Whether the connection fell silent. Otherwise the server hung up, or never was there."""
    lasted_s: float
    """Since it was noticed."""


class StateStream:
    """Joins the streams of several connections into one."""

    def __init__(
        self,
        connection: Connection,
        stub: estimator_pb2_grpc.EstimatorStub,
        request: estimator_pb2.StreamStatesRequest,
    ) -> None:
        self._connection = connection
        self._stub = stub
        self._request = request
        self._run_id = ""
        self._fell_silent = False

    def follow(self, on_outage: Callable[[Outage], bool] | None) -> Generator[State, None, None]:
        while True:
            try:
                yield from self._read()
                return
            except UnavailableError as error:
                if not self._outlast(error, on_outage or self._is_brief_silence):
                    raise

    def _is_brief_silence(self, outage: Outage) -> bool:
        return outage.silence and outage.lasted_s < self._connection.timeout_s

    def _outlast(self, error: UnavailableError, on_outage: Callable[[Outage], bool]) -> bool:
        """Returns whether there is a connection again."""
        noticed_s, lasted_s = time.monotonic(), 0.0
        while on_outage(Outage(error, self._fell_silent, lasted_s)):
            time.sleep(0.1)  # A server that is stopping would be asked without a break.
            if self._connection.connects_within(1.0):
                return True
            lasted_s = time.monotonic() - noticed_s
        return False

    def _read(self) -> Generator[State, None, None]:
        """Of one call of the RPC."""
        self._fell_silent = False
        self._ask_run_id()  # A stream has no deadline, so this call waits for the server.
        overlaps = self._request.HasField("after_ns")
        metadata = self._connection.credentials.metadata
        stream = self._stub.StreamStates(self._request, metadata=metadata)
        heartbeat = Heartbeat(self._connection)
        try:
            with self._connection.translate_errors():
                for index, message in enumerate(stream):
                    if index == 0 and self._begins_another_run(message):
                        overlaps = False
                    overlaps = overlaps and message.timestamp_ns <= self._request.after_ns
                    if not overlaps:
                        self._request.after_ns = message.timestamp_ns
                        yield State.from_proto(message)
        finally:
            self._fell_silent = heartbeat.fell_silent()
            heartbeat.stop()
            stream.cancel()

    def _begins_another_run(self, first: state_pb2.State) -> bool:
        """A restarted estimator knows its run only by the time that it has a state."""
        before = self._run_id
        with suppress(RpcError):
            self._run_id = self._ask_run_id() or before
        if before in ("", self._run_id):
            return False
        first.skipped = 0
        return True

    def _ask_run_id(self) -> str:
        return self._connection.call(self._stub.GetStatus, estimator_pb2.GetStatusRequest()).run_id
