"""The node's connection to a pipeline, and the threads that wait on it."""

import functools
import threading
from collections.abc import Callable
from typing import Final

from otolith.client import Client
from otolith.errors import FailedPreconditionError, RpcError
from otolith.input import Input
from otolith.node.outputs import Outputs
from otolith.node.parameters import NONE
from otolith.node.report import Report
from otolith.node.sender import Sender
from otolith.v1.input_pb2 import InputStatus
from otolith.v1.status_pb2 import Status

_TIMEOUT_S: Final = 5.0
_POLL_S: Final = 0.5
_RETRY_S: Final = 0.1


class Session:
    """It outlasts a pipeline that is not there yet, or is started again."""

    def __init__(
        self, server: str, input_address: str, keys: str, outputs: Outputs, report: Report
    ) -> None:
        """`input_address` is none if something else feeds the pipeline. Raises CredentialsError."""
        self.client = Client(server, timeout_s=_TIMEOUT_S, keys=keys or None)
        self._input: Input | None = None
        self.sender: Sender | None = None
        self._stopped = threading.Event()
        works: list[Callable[[], None]] = [self._follow, self._watch]
        if input_address != NONE:
            self._input = Input(input_address, timeout_s=_TIMEOUT_S, keys=keys or None)
            self.sender = Sender(self._input, self.client, report)
            works.append(functools.partial(self.sender.run, self._stopped))
        self.status: Status | str = f"waiting for the pipeline at {server}"
        """The latest, or why there is none."""
        self.expected: InputStatus | None = None
        """What the pipeline wants to be fed, once it has said."""
        self.failure: Exception | None = None
        """Of a thread, which has ended by it."""
        self._outputs = outputs
        self._report = report
        self._threads = [
            threading.Thread(target=self._guard, args=(work,), daemon=True) for work in works
        ]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        """What is still queued is dropped."""
        self._stopped.set()
        self.client.close()
        if self._input is not None:
            self._input.abort()
        for thread in self._threads:
            thread.join(_TIMEOUT_S)

    def _guard(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            if not self._stopped.is_set():  # Closing a channel makes its calls raise.
                self.failure = error

    def _follow(self) -> None:
        while not self._stopped.wait(_RETRY_S):
            try:
                self._outputs.follow(self.client)
            except RpcError as error:
                if not self._stopped.is_set():
                    self._report.trouble("stream failures", f"no states come: {error}")
            self._stopped.wait(_POLL_S)

    def _ask_input(self, status: Status) -> InputStatus:
        if self._input is None:
            return InputStatus(rig=status.calibration.rig, mode=status.mode)
        return self._input.status()

    def _watch(self) -> None:
        run_id = None
        while not self._stopped.wait(_RETRY_S if self.expected is None else _POLL_S):
            try:
                self.status = status = self.client.status()
                if status.mode and status.run_id != run_id:
                    self.expected, run_id = self._ask_input(status), status.run_id
                self._outputs.publish_overview(self.client)
            except FailedPreconditionError:
                pass  # There is no window just now.
            except RpcError as error:
                self.status = str(error)
