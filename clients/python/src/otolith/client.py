"""The client of the Estimator service."""

from __future__ import annotations

from collections.abc import Callable, Generator
from enum import IntEnum
from os import PathLike
from typing import Final, Literal

from grpc_health.v1 import health_pb2

from otolith._credentials import Credentials
from otolith._rpc import Connection
from otolith.errors import UnavailableError
from otolith.map import Map
from otolith.preview import Preview
from otolith.prior import FORMAT_VERSION, Prior
from otolith.state import State
from otolith.stream import Outage, StateStream
from otolith.v1 import estimator_pb2, estimator_pb2_grpc, map_pb2, status_pb2
from otolith.window import Window

# The mapper answers only between two optimizations.
_MAP_TIMEOUT_S: Final = 600.0


class ImportEffect(IntEnum):
    """What the estimator did with an imported prior."""

    RESUMED = estimator_pb2.ImportPriorResponse.EFFECT_RESUMED
    REPLACED = estimator_pb2.ImportPriorResponse.EFFECT_REPLACED
    SEEDED = estimator_pb2.ImportPriorResponse.EFFECT_SEEDED


class Client:
    """Asks a running estimator. estimator.proto describes each call.

    Calls block, and raise an RpcError unless they succeed. Thread-safe.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        timeout_s: float = 10.0,
        keys: str | PathLike[str] | None = None,
        token: str | None = None,
    ) -> None:
        """`address` is HOST:PORT or unix:PATH. The timeout includes waiting for it to listen.

        `keys` is a folder that `otolith keys` made, or its folder `client`. `token` takes the place
        of the token there. Raises CredentialsError if either cannot be used.
        """
        self._connection = Connection(address, timeout_s, Credentials.load(keys, token))
        self._estimator = estimator_pb2_grpc.EstimatorStub(self._connection.channel)

    def is_healthy(self) -> bool:
        """False if the pipeline has failed, or the server does not answer."""
        check = self._connection.check_health
        try:
            response = self._connection.call(check, health_pb2.HealthCheckRequest())
        except UnavailableError:
            return False
        return bool(response.status == health_pb2.HealthCheckResponse.SERVING)

    def status(self) -> status_pb2.Status:
        """The phase, the calibration, and what each stage has done and waits for."""
        return self._connection.call(self._estimator.GetStatus, estimator_pb2.GetStatusRequest())

    def latest_state(self) -> State:
        """The newest frame's state, propagated to the newest IMU sample."""
        request = estimator_pb2.GetLatestStateRequest()
        return State.from_proto(self._connection.call(self._estimator.GetLatestState, request))

    def state_at(self, timestamp_ns: int) -> State:
        """The state at a time within the history. Raises OutOfRangeError for any other."""
        request = estimator_pb2.GetStateAtRequest(timestamp_ns=timestamp_ns)
        return State.from_proto(self._connection.call(self._estimator.GetStateAt, request))

    def states(
        self,
        rate: Literal["frame", "imu"] = "frame",
        *,
        on_outage: Callable[[Outage], bool] | None = None,
    ) -> Generator[State, None, None]:
        """A state for each frame or IMU sample, from the newest one until the source ends.

        If the connection falls silent, it tries to connect again for the client's timeout. An
        `on_outage` says instead whether to go on trying, also after the server has hung up. It is
        called when an outage is noticed, and then about once a second. Within a run, no state comes
        twice or out of order.
        """
        request = estimator_pb2.StreamStatesRequest()
        match rate:
            case "frame":
                request.rate = request.RATE_FRAME
            case "imu":
                request.rate = request.RATE_IMU
            case _:
                raise ValueError(f"the rate is 'frame' or 'imu', not {rate!r}")

        yield from StateStream(self._connection, self._estimator, request).follow(on_outage)

    def window(self, *, whole: bool = False) -> Window:
        """`whole` also names the held and the newer calibration variables."""
        request = estimator_pb2.GetWindowRequest(format_version=FORMAT_VERSION if whole else 0)
        return Window.from_proto(self._connection.call(self._estimator.GetWindow, request))

    def preview(self) -> Preview:
        """A recent image with its tracks.

        The tracker makes these only for a few seconds after such a call, so the first calls raise
        FailedPreconditionError, as do all calls for a rig without cameras.
        """
        request = estimator_pb2.GetPreviewRequest()
        return Preview.from_proto(self._connection.call(self._estimator.GetPreview, request))

    def export_prior(self, *, resumable: bool = False, whole: bool = False) -> Prior:
        """`resumable` adds the window, so that another estimator can go on from the file.

        `whole` gives the prior all calibration variables, in a format that older readers refuse.
        """
        request = estimator_pb2.ExportPriorRequest(
            resumable=resumable, format_version=FORMAT_VERSION if whole else 0
        )
        return Prior.from_proto(self._connection.call(self._estimator.ExportPrior, request))

    def import_prior(self, prior: Prior | bytes, *, seed: bool = False) -> ImportEffect:
        """Takes all of a prior, or of a prior file's bytes, or changes nothing.

        `seed` takes only what carries over from one run to the next.
        """
        file = prior.to_bytes() if isinstance(prior, Prior) else prior
        request = estimator_pb2.ImportPriorRequest(file=file, seed=seed)
        return ImportEffect(self._connection.call(self._estimator.ImportPrior, request).effect)

    def pause(self) -> status_pb2.Status:
        """Returns once the frame in progress is done."""
        return self._connection.call(self._estimator.Pause, estimator_pb2.PauseRequest())

    def resume(self) -> status_pb2.Status:
        return self._connection.call(self._estimator.Resume, estimator_pb2.ResumeRequest())

    def reset(self) -> status_pb2.Status:
        """Forgets the window, and initializes again in a new epoch."""
        return self._connection.call(self._estimator.Reset, estimator_pb2.ResetRequest())

    def get_map(self, *, timeout_s: float = _MAP_TIMEOUT_S) -> Map:
        """The keyframes, loops, path and landmarks, as last optimized.

        `timeout_s` is for the mapper. Raises FailedPreconditionError if none is connected.
        """
        self.status()  # An absent server gets only the usual timeout.
        request = estimator_pb2.GetMapRequest()
        return Map.from_proto(self._connection.call(self._estimator.GetMap, request, timeout_s))

    def save_map(self, *, timeout_s: float = _MAP_TIMEOUT_S) -> map_pb2.MapStatus:
        """Returns once the mapper has optimized the map and written it. Fails as get_map does."""
        self.status()
        request = estimator_pb2.SaveMapRequest()
        return self._connection.call(self._estimator.SaveMap, request, timeout_s)

    def close(self) -> None:
        self._connection.channel.close()

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
