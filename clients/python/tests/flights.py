"""Known motions of a vehicle, an estimator that serves them, and an autopilot that listens.

The autopilot is MAVSDK, whose C++ codec shares no code with the bridge's pymavlink.
"""

import json
import os
import select
import socket
import subprocess
import threading
import time
import tty
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace

import grpc
import mavsdk
import numpy as np
from evo.core import transformations
from mavsdk.plugins.mavlink_direct_server import MavlinkDirectServer, MavlinkMessage

from otolith.v1 import estimator_pb2_grpc, state_pb2

from programs import OTOLITH, PATIENCE_S, wait_for

FLIP = np.diag([1.0, -1.0, -1.0])  # Between z up and z down.
SYSTEM = 7


def euler(roll=0.0, pitch=0.0, yaw=0.0):
    return transformations.euler_matrix(yaw, pitch, roll, "rzyx")[:3, :3]


def rotation_of(quaternion_wxyz):
    return transformations.quaternion_matrix(quaternion_wxyz)[:3, :3]


def levelled(vehicle_from_body):
    """Where Otolith starts a level vehicle's IMU: the smallest rotation that takes its up to z."""
    up = -vehicle_from_body[2]
    axis = np.cross(up, [0, 0, 1])
    if not axis.any():
        return np.eye(3) if up[2] > 0 else euler(np.pi, 0, 2.0)  # Any axis turns it over.
    return transformations.rotation_matrix(np.arccos(up[2]), axis)[:3, :3]


def state_of(
    vehicle_from_body=FLIP,
    offset=(0, 0, 0),
    *,
    position=(0, 0, 0),
    attitude=(0, 0, 0),
    velocity=(0, 0, 0),
    rates=(0, 0, 0),
    **fields,
):
    """Otolith's state of a vehicle whose motion is given as MAVLink has it."""
    world_from_local = levelled(vehicle_from_body) @ vehicle_from_body.T
    world_from_vehicle = world_from_local @ euler(*attitude)
    world_from_body = np.eye(4)
    world_from_body[:3, :3] = world_from_vehicle @ vehicle_from_body

    def named(numbers, names="xyz"):
        return dict(zip(names, numbers, strict=True))

    return state_pb2.State(
        world_from_body={
            "position": named(world_from_local @ position + world_from_vehicle @ offset),
            "orientation": named(transformations.quaternion_from_matrix(world_from_body), "wxyz"),
        },
        velocity_mps=named(world_from_vehicle @ (velocity + np.cross(rates, offset))),
        angular_velocity_radps=named(vehicle_from_body.T @ rates),
        **{"health": "HEALTH_GOOD", "covariance": 1e-4 * np.eye(15).ravel(), **fields},
    )


class MockEstimator(estimator_pb2_grpc.EstimatorServicer):
    """Serves its `state` with the present time, or says that it is lost while that is None."""

    def __init__(self):
        self.state = state_of()
        self._server = grpc.server(ThreadPoolExecutor(2))
        estimator_pb2_grpc.add_EstimatorServicer_to_server(self, self._server)
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def stop(self):
        self._server.stop(None).wait()

    def GetLatestState(self, request, context):  # noqa: N802
        state = self.state
        if state is None:
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, "the estimate is lost")
        state.timestamp_ns = time.time_ns()
        return state


class MockAutopilot:
    """Its clock began at `boot_ns` of the computer's monotonic one."""

    def __init__(self):
        self.boot_ns = time.monotonic_ns() - 40 * 10**9
        self._heard = []
        self.sdk = mavsdk.Mavsdk(mavsdk.Configuration.create_manual(SYSTEM, 1, True))
        self._direct = MavlinkDirectServer(self.sdk.server_component())
        self._direct.subscribe_message("", self._hear)

    def connect(self, url):
        assert self.sdk.add_any_connection(url) == mavsdk.ConnectionResult.SUCCESS

    def send(self, name, **fields):
        self._direct.send_message(MavlinkMessage(name, SYSTEM, 1, 0, 0, json.dumps(fields)))

    def heard(self, name, since=0):
        return [each for each in self._heard[since:] if each.name == name]

    def mark(self):
        return len(self._heard)

    def wait_for(self, name, condition=lambda _: True, since=0):
        return wait_for(lambda: next(filter(condition, self.heard(name, since)), None))

    def _hear(self, message, _):
        source = message.system_id, message.component_id
        fields = json.loads(message.fields_json)
        self._heard.append(SimpleNamespace(name=message.message_name, source=source, **fields))
        if message.message_name == "TIMESYNC" and fields["tc1"] == 0:
            self.send("TIMESYNC", tc1=time.monotonic_ns() - self.boot_ns, ts1=fields["ts1"])


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def null_modem():
    """The paths of two pseudo-terminals, each of which reads what is written to the other."""
    (one, one_device), (other, other_device) = os.openpty(), os.openpty()
    done = threading.Event()

    def carry():
        while not done.is_set():
            for end in select.select([one, other], [], [], 0.05)[0]:
                with suppress(BlockingIOError):  # Nobody reads there.
                    os.write(other if end == one else one, os.read(end, 4096))

    with ExitStack() as stack:
        for descriptor in (one, one_device, other, other_device):
            stack.callback(os.close, descriptor)
            os.set_blocking(descriptor, False)
            tty.setraw(descriptor)
        carrier = threading.Thread(target=carry)
        carrier.start()
        stack.callback(carrier.join)
        stack.callback(done.set)
        yield os.ttyname(one_device), os.ttyname(other_device)


@contextmanager
def running_bridge(folder, *arguments):
    """Runs `otolith mavlink`, and gives a function that reads what it has said."""
    log = folder / "bridge.txt"
    with log.open("w") as output:
        process = subprocess.Popen([OTOLITH, "mavlink", *arguments], stderr=output)
    try:
        yield log.read_text
    finally:
        process.terminate()
        status = process.wait(PATIENCE_S)
        print(log.read_text())
    assert status == 0
    assert "Traceback" not in log.read_text()
