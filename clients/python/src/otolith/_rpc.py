"""What all calls share: the channel, and the translation of gRPC's failures."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final, TypeVar

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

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
        self,
        method: grpc.UnaryUnaryMultiCallable[_Request, _Response],
        request: _Request,
        timeout_s: float | None = None,
    ) -> _Response:
        """Waits for the server until the timeout, since processes start in any order."""
        timeout_s = self._timeout_s if timeout_s is None else timeout_s
        with self.translate_errors():
            metadata = self.credentials.metadata
            return method(request, timeout=timeout_s, metadata=metadata, wait_for_ready=True)

    @contextmanager
    def translate_errors(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            details = error.details()
            if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
                details = self._why_unconnected() or details
            raise _to_error(error.code(), details, self._address) from None

    def _why_unconnected(self) -> str | None:
        """A call that has waited for the server is not told why there was no connection."""
        check = health_pb2_grpc.HealthStub(self.channel).Check  # type: ignore[attr-defined]
        try:
            check(health_pb2.HealthCheckRequest(), timeout=0.2)
        except grpc.RpcError as error:
            if error.code() == grpc.StatusCode.UNAVAILABLE:
                return error.details()
        return None


def _advice_on(failure: str) -> str:
    """Two ends that disagree about TLS cannot tell each other so, and only hang up."""
    if "failed to connect" not in failure:
        return ""
    if re.search(r"(?i)(ssl|tls) handshake|peer name|hostname", failure):
        return (
            "; TLS failed, so the server has no keys, has those of another `otolith keys`,"
            " or was not given this name with --host"
        )
    if re.search(r"Socket closed|Connection reset|Broken pipe|End of TCP stream", failure):
        return (
            "; the server hung up at once, as one with TLS does to a client without keys or,"
            " with --mutual-tls, without a certificate: give the client keys=DIR, or --keys DIR"
        )
    return ""


def _to_error(code: grpc.StatusCode, details: str | None, address: str) -> errors.RpcError:
    message = details or code.name
    match code:
        case grpc.StatusCode.UNAVAILABLE | grpc.StatusCode.DEADLINE_EXCEEDED:
            text = f"no answer from {address} ({message}){_advice_on(message)}"
            return errors.UnavailableError(text, code)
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
