"""The client of the Input service, for drivers."""

from __future__ import annotations

import threading
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from otolith import _sensor_messages as messages
from otolith._credentials import Credentials
from otolith._feed import Feed
from otolith._rpc import Connection
from otolith.v1 import input_pb2, input_pb2_grpc, pipeline_pb2


class Input:
    """Feeds sensor data to `otolith run live`. input.proto describes what it expects.

    Any thread may push, and all share one stream. A push copies its data into a bounded queue, and
    waits only while that is full. Once the stream has failed, each push raises the RpcError.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50052",
        *,
        timeout_s: float = 10.0,
        keys: str | PathLike[str] | None = None,
        token: str | None = None,
    ) -> None:
        """`address` is HOST:PORT or unix:PATH. The timeout includes waiting for it to listen.

        It does not hold for a full queue, since a lossless pipeline may be paused for any time.
        `keys` and `token` are as for Client.
        """
        self._connection = Connection(address, timeout_s, Credentials.load(keys, token))
        self._stub = input_pb2_grpc.InputStub(self._connection.channel)
        self._feed_lock = threading.Lock()
        self._feed: Feed | None = None

    def status(self) -> input_pb2.InputStatus:
        """What the pipeline expects, and what it has had."""
        return self._connection.call(self._stub.GetInputStatus, input_pb2.GetInputStatusRequest())

    def push_image(
        self,
        timestamp_ns: int,
        image: NDArray[Any] | bytes,
        *,
        camera: int = 0,
        encoding: str | None = None,
    ) -> None:
        """`image` is a whole PNG or JPEG file, or (height, width[, channels]) of uint8 or uint16.

        The stamp is the middle of the exposure. `camera` is from 0 to 7, as the calibration numbers
        them. An array that is not grey needs an `encoding` as ROS names them, such as "bgr8".
        """
        message = input_pb2.SensorMessage()
        message.image.timestamp_ns = timestamp_ns
        message.image.camera = camera
        if isinstance(image, np.ndarray):
            message.image.raw.CopyFrom(messages.raw_image(image, encoding))
        else:
            message.image.compressed = bytes(memoryview(image))
        self.push(message)

    def push_imu(
        self, timestamp_ns: int, angular_velocity_radps: ArrayLike, acceleration_mps2: ArrayLike
    ) -> None:
        """The acceleration is the specific force: about 9.81 upwards at rest."""
        sample = messages.imu_sample(timestamp_ns, angular_velocity_radps, acceleration_mps2)
        self.push(input_pb2.SensorMessage(imu=pipeline_pb2.ImuBatch(samples=[sample])))

    def push_gnss(self, timestamp_ns: int, position: ArrayLike, sigma_m: ArrayLike) -> None:
        """`position` is latitude and longitude in degrees, and metres above the ellipsoid.

        The sigma is one number, or one each for east, north and up.
        """
        fix = pipeline_pb2.Fix(timestamp_ns=timestamp_ns)
        messages.set_position(fix, position, sigma_m)
        self.push(input_pb2.SensorMessage(fix=fix))

    def push_ins(
        self,
        timestamp_ns: int,
        attitude_xyzw: ArrayLike,
        attitude_sigma_rad: ArrayLike,
        *,
        position: ArrayLike | None = None,
        position_sigma_m: ArrayLike | None = None,
        velocity_mps: ArrayLike | None = None,
        velocity_sigma_mps: ArrayLike | None = None,
    ) -> None:
        """The attitude and velocity are in ENU, and the position is as in push_gnss.

        The attitude's sigma is one number, or one each for roll, pitch and yaw.
        """
        fix = pipeline_pb2.Fix(timestamp_ns=timestamp_ns, from_ins=True)
        messages.set_attitude(fix, attitude_xyzw, attitude_sigma_rad)
        if position is not None:
            messages.set_position(fix, position, position_sigma_m)
        if velocity_mps is not None:
            messages.set_velocity(fix, velocity_mps, velocity_sigma_mps)
        self.push(input_pb2.SensorMessage(fix=fix))

    def push_wheel(
        self,
        timestamp_ns: int,
        vx_mps: float,
        vy_mps: float | None = None,
        vz_mps: float | None = None,
        wz_radps: float | None = None,
    ) -> None:
        """What wheels, legs or a Doppler log say of their own velocity, in their own frame.

        Leave out what is not measured: `vy_mps` and `vz_mps` are then taken to be roughly zero.
        `wz_radps` is the turn rate about z.
        """
        sample = pipeline_pb2.WheelSample(
            timestamp_ns=timestamp_ns,
            vx_mps=float(vx_mps),  # Protobuf would take None for 0.
            vy_mps=vy_mps,
            vz_mps=vz_mps,
            wz_radps=wz_radps,
        )
        self.push(input_pb2.SensorMessage(wheel=sample))

    def push(self, message: input_pb2.SensorMessage) -> None:
        """Queues any message. It is not copied, so leave it unchanged from here on."""
        with self._feed_lock:
            if self._feed is None:
                self.status()  # A stream has no deadline, so this call waits for the server.
                self._feed = Feed(self._connection, self._stub)
            feed = self._feed
        feed.put(message)

    def flush(self) -> None:
        """Waits until the server has taken all that was pushed, or raises why it has not.

        Either way the next push opens a new stream, so this is also how to go on after a failure.
        Call it while no other thread pushes.
        """
        feed = self._feed
        if feed is None:
            return
        try:
            feed.finish()
        finally:
            self._drop_feed()

    def end(self) -> input_pb2.InputStatus:
        """Flushes, and ends the input. The pipeline processes what it has, and finishes."""
        self.flush()
        return self._connection.call(self._stub.EndInput, input_pb2.EndInputRequest())

    def fail(self, reason: str) -> input_pb2.InputStatus:
        """Drops what is queued, and makes the run fail with this message."""
        if not reason:
            raise ValueError("the reason is empty, which the server would take for success")
        self._drop_feed()
        # A file name may hold bytes that are not UTF-8, which protobuf refuses.
        request = input_pb2.EndInputRequest(error=reason.encode(errors="backslashreplace").decode())
        return self._connection.call(self._stub.EndInput, request)

    def close(self) -> None:
        """Flushes and disconnects. The input stays open for another driver."""
        try:
            self.flush()
        finally:
            self._connection.channel.close()

    def abort(self) -> None:
        """Drops what is queued and disconnects. Calls that wait in other threads raise."""
        self._connection.channel.close()
        self._drop_feed()

    def __enter__(self) -> Input:
        return self

    def __exit__(self, exception_type: type[BaseException] | None, *_: object) -> None:
        if exception_type is not None:
            self._drop_feed()  # Ctrl-C must not wait for a server that has stopped reading.
        self.close()

    def _drop_feed(self) -> None:
        with self._feed_lock:
            feed, self._feed = self._feed, None
        if feed is not None:
            feed.cancel()
