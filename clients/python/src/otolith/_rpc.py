"""What all calls share: the channel, and the translation of gRPC's failures."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final, TypeVar

import grpc

from otolith import errors
from otolith._credentials import Credentials

MAX_MESSAGE_BYTES: Final = 32 << 20

_CHANNEL_OPTIONS: Final = (
    ("grpc.max_receive_message_length", -1),
    # gRPC would send even a call to 127.0.0.1 through the environment's http_proxy.
    ("grpc.enable_http_proxy", 0),
    # The default waits a second at first and two minutes at last, long for a server that starts up.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 300),
)

_Request = TypeVar("_Request")
_Response = TypeVar("_Response")


class Connection:
    """A channel to one server."""

    def __init__(self, address: str, timeout_s: float, credentials: Credentials) -> None:
        self._address = address
        self._timeout_s = timeout_s
        self.credentials = credentials
        # The services never speak TLS on a Unix socket, which its file's permissions guard.
        if credentials.tls is None or address.startswith("unix:"):
            self.channel = grpc.insecure_channel(address, _CHANNEL_OPTIONS)
        else:
            self.channel = grpc.secure_channel(address, credentials.tls, _CHANNEL_OPTIONS)

    def call(
        self, method: grpc.UnaryUnaryMultiCallable[_Request, _Response], request: _Request
    ) -> _Response:
        """Waits for the server until the timeout, since processes start in any order."""
        with self.translate_errors():
            metadata = self.credentials.metadata
            return method(request, timeout=self._timeout_s, metadata=metadata, wait_for_ready=True)

    @contextmanager
    def translate_errors(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            raise _to_error(error.code(), error.details(), self._address) from None


def _to_error(code: grpc.StatusCode, details: str | None, address: str) -> errors.RpcError:
    message = details or code.name
    match code:
        case grpc.StatusCode.UNAVAILABLE | grpc.StatusCode.DEADLINE_EXCEEDED:
            return errors.UnavailableError(f"no answer from {address} ({message})", code)
        case grpc.StatusCode.UNAUTHENTICATED:
            return errors.UnauthenticatedError(message, code)
        case grpc.StatusCode.FAILED_PRECONDITION:
            return errors.FailedPreconditionError(message, code)
        case grpc.StatusCode.OUT_OF_RANGE:
            return errors.OutOfRangeError(message, code)
        case grpc.StatusCode.INVALID_ARGUMENT:
            return errors.InvalidArgumentError(message, code)
        case grpc.StatusCode.RESOURCE_EXHAUSTED:
            return errors.ResourceExhaustedError(message, code)
        case grpc.StatusCode.ABORTED:
            return errors.PipelineFailedError(message, code)
        case grpc.StatusCode.UNIMPLEMENTED if not details:
            return errors.RpcError(f"{address} does not offer this service: check the port", code)
        case _:
            return errors.RpcError(message, code)
