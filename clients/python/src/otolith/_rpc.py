"""What all calls share: the channel, and the translation of gRPC's failures."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final, TypeAlias, TypeVar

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

# With these, a server that has fallen silent is noticed within 10 s. The numbers are those of
# common/runtime/keepalive.h.
_NETWORK_OPTIONS: Final = (
    ("grpc.keepalive_time_ms", 2000),
    ("grpc.keepalive_timeout_ms", 6500),
    ("grpc.http2.ping_timeout_ms", 6500),
    # This is how long one attempt to connect may take. By default a silent one takes 20 s.
    ("grpc.min_reconnect_backoff_ms", 4000),
)

_NO_ANSWER: Final = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)

_Request = TypeVar("_Request")
_Response = TypeVar("_Response")
_HealthCheck: TypeAlias = (
    "grpc.UnaryUnaryMultiCallable[health_pb2.HealthCheckRequest, health_pb2.HealthCheckResponse]"
)


class Connection:
    """A channel to one server."""

    def __init__(self, address: str, timeout_s: float, credentials: Credentials) -> None:
        self._address = address
        self.timeout_s = timeout_s
        self.credentials = credentials
        # Its file's permissions guard a Unix socket, and its peer cannot vanish unnoticed.
        self.is_networked = not address.startswith("unix:")
        options = _CHANNEL_OPTIONS + (_NETWORK_OPTIONS if self.is_networked else ())
        if credentials.tls is None or not self.is_networked:
            self.channel = grpc.insecure_channel(address, options)
        else:
            self.channel = grpc.secure_channel(address, credentials.tls, options)
        self.check_health: _HealthCheck = health_pb2_grpc.HealthStub(self.channel).Check  # type: ignore[attr-defined]

    def call(
        self,
        method: grpc.UnaryUnaryMultiCallable[_Request, _Response],
        request: _Request,
        timeout_s: float | None = None,
    ) -> _Response:
        """Waits for the server until the timeout, since processes start in any order."""
        timeout_s = self.timeout_s if timeout_s is None else timeout_s
        with self.translate_errors():
            metadata = self.credentials.metadata
            return method(request, timeout=timeout_s, metadata=metadata, wait_for_ready=True)

    def connects_within(self, timeout_s: float) -> bool:
        request = health_pb2.HealthCheckRequest()
        try:
            self.check_health(request, timeout=timeout_s, wait_for_ready=True)
        except grpc.RpcError as error:
            return error.code() not in _NO_ANSWER
        return True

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
        try:
            self.check_health(health_pb2.HealthCheckRequest(), timeout=0.2)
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
