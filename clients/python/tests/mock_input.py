"""An Input server that keeps what it is sent."""

import threading
from concurrent.futures import ThreadPoolExecutor

import grpc

from otolith.v1 import input_pb2, input_pb2_grpc


def input_status(mode="stereo-imu", numbers=(), **topics):
    """Without the cameras' `numbers`, it is the status of a server that knows only two."""
    status = input_pb2.InputStatus(mode=mode, lossless=True, topics=input_pb2.Topics(**topics))
    status.camera_numbers.extend(numbers)
    for _ in numbers or range({"stereo-imu": 2, "stereo": 2, "mono-imu": 1, "imu-gnss": 0}[mode]):
        status.rig.cameras.add()
    if mode != "stereo":
        status.rig.imu_noise.gyro_density = 1e-4
    return status


def measured(sample):
    """A wheel sample's vx, vy, vz and wz, with None for those that are absent."""
    optional = ("vy_mps", "vz_mps", "wz_radps")
    return sample.vx_mps, *(getattr(sample, n) if sample.HasField(n) else None for n in optional)


class MockInput(input_pb2_grpc.InputServicer):
    def __init__(self, address="127.0.0.1:0", token=None):
        self.status = input_status()
        self.messages = []
        self.streams = 0
        self.endings = []  # The error of each EndInput call.
        self.refusal = None  # A code and details, with which to answer a stream's first message.
        self.refuses_end = False
        self._token = token  # If there is one, Feed and EndInput need it.
        self.reading = threading.Event()
        self.reading.set()

        # A fixed, small window, so that what the client holds back is not hidden in the server.
        options = [("grpc.max_receive_message_length", 32 << 20), ("grpc.http2.bdp_probe", 0)]
        self._server = grpc.server(ThreadPoolExecutor(4), options=options)
        input_pb2_grpc.add_InputServicer_to_server(self, self._server)
        port = self._server.add_insecure_port(address)
        self.address = address if address.startswith("unix:") else f"127.0.0.1:{port}"
        self._server.start()

    def stop(self):
        stopped = self._server.stop(None)
        self.reading.set()
        stopped.wait()

    def events(self):
        """(stamp, sensor) for each image, sample and fix, and (None, text) for each note."""
        events = []
        for message in self.messages:
            match message.WhichOneof("content"):
                case "image":
                    events.append((message.image.timestamp_ns, f"cam{message.image.camera}"))
                case "imu":
                    events += [(sample.timestamp_ns, "imu") for sample in message.imu.samples]
                case "fix":
                    events.append((message.fix.timestamp_ns, "fix"))
                case "wheel":
                    events.append((message.wheel.timestamp_ns, "wheel"))
                case note:
                    events.append((None, f"{note}: {getattr(message, note)}"))
        return events

    def all_of(self, content):
        return [getattr(each, content) for each in self.messages if each.HasField(content)]

    def GetInputStatus(self, request, context):  # noqa: N802
        return self.status

    def Feed(self, messages, context):  # noqa: N802
        self._admit(context)
        self.streams += 1
        for message in messages:
            self.reading.wait()
            if self.refusal:
                context.abort(*self.refusal)
            self.messages.append(message)
            self.status.images += message.HasField("image")
            self.status.imu_samples += len(message.imu.samples)
        return self.status

    def EndInput(self, request, context):  # noqa: N802
        self._admit(context)
        if self.refuses_end:
            context.abort(grpc.StatusCode.INTERNAL, "not now")
        self.endings.append(request.error)
        self.status.ended = True
        return self.status

    def _admit(self, context):
        given = dict(context.invocation_metadata()).get("authorization")
        if self._token and given != f"Bearer {self._token}":
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "this call needs the right token")
