"""One Feed stream, and the bounded queue in front of it."""

import threading
from collections import deque
from collections.abc import Iterator
from typing import Final

import grpc

from otolith._heartbeat import Heartbeat
from otolith._rpc import MAX_MESSAGE_BYTES, Connection
from otolith.errors import FailedPreconditionError, ResourceExhaustedError
from otolith.v1 import input_pb2, input_pb2_grpc

# Enough to ride out a hiccup of the server, and little enough that a live frame is not stale.
_QUEUE_BYTES: Final = 8 << 20
_QUEUE_MESSAGES: Final = 256


class Feed:
    """gRPC's own thread empties the queue, as fast as the server reads. Thread-safe."""

    def __init__(self, connection: Connection, stub: input_pb2_grpc.InputStub) -> None:
        self._connection = connection
        self._changed = threading.Condition()
        self._queue: deque[tuple[input_pb2.SensorMessage, int]] = deque()
        self._queued_bytes = 0
        self._closed = False
        self._call = stub.Feed.future(self._drain(), metadata=connection.credentials.metadata)
        self._call.add_done_callback(lambda _: self._close())
        heartbeat = Heartbeat(connection)
        self._call.add_done_callback(lambda _: heartbeat.stop())

    def put(self, message: input_pb2.SensorMessage) -> None:
        """Waits while the queue is full. Raises the reason if the stream is over."""
        size = message.ByteSize()
        if size > MAX_MESSAGE_BYTES:
            raise ResourceExhaustedError(
                f"a message of {size} bytes is over the limit of 32 MiB",
                grpc.StatusCode.RESOURCE_EXHAUSTED,
            )
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self._has_room())
            if not self._closed:
                self._queue.append((message, size))
                self._queued_bytes += size
                self._changed.notify_all()
                return
        self.finish()
        raise FailedPreconditionError("the stream is closed", grpc.StatusCode.FAILED_PRECONDITION)

    def finish(self) -> input_pb2.InputStatus:
        """Waits until the server has taken all that is queued."""
        self._close()
        try:
            with self._connection.translate_errors():
                return self._call.result()
        except grpc.FutureCancelledError:
            raise FailedPreconditionError(
                "the stream is closed", grpc.StatusCode.FAILED_PRECONDITION
            ) from None

    def cancel(self) -> None:
        """Drops what is queued."""
        self._call.cancel()

    def _close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _has_room(self) -> bool:
        # The new message's size does not count, or small ones could keep a large one out for ever.
        return self._queued_bytes < _QUEUE_BYTES and len(self._queue) < _QUEUE_MESSAGES

    def _drain(self) -> Iterator[input_pb2.SensorMessage]:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closed)
                if not self._queue:
                    return
                message, size = self._queue.popleft()
                self._queued_bytes -= size
                self._changed.notify_all()
            yield message
