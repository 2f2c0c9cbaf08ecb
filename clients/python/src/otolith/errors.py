"""The package's exceptions. An argument of the wrong shape or type is a plain ValueError."""

import grpc


class OtolithError(Exception):
    """The base of all others."""


class PriorFileError(OtolithError):
    """The bytes are not a prior file that this package can read."""


class BagError(OtolithError):
    """A bag cannot be read, or its topics do not fit the rig."""


class CredentialsError(OtolithError):
    """A folder of keys, or a token, cannot be used."""


class RpcError(OtolithError):
    """A call failed. The message is the server's reason, if it gave one."""

    def __init__(self, message: str, code: grpc.StatusCode = grpc.StatusCode.UNKNOWN) -> None:
        super().__init__(message)
        self.code = code


class UnavailableError(RpcError):
    """The server did not answer in time, or has stopped."""


class UnauthenticatedError(RpcError):
    """The call needs the right token or a client certificate."""


class FailedPreconditionError(RpcError):
    """There is no state yet, the estimate is lost, or the call does not fit the server as it is."""


class OutOfRangeError(RpcError):
    """The time is before the history, or after the newest IMU sample."""


class InvalidArgumentError(RpcError):
    """The server refused a prior file, or too many bad sensor messages."""


class ResourceExhaustedError(RpcError):
    """A message is too large, or there are too many messages or streams."""


class PipelineFailedError(RpcError):
    """A stream ended because the pipeline failed."""
