"""Too much input, too many clients, and garbage."""

import random
import socket
from concurrent.futures import ThreadPoolExecutor

import otolith

from programs import PATIENCE_S, small_simulation
from recordings import summary
from served import Served
from services import Services


def test_frames_that_come_too_fast_are_dropped_and_all_are_counted(tmp_path):
    with Served(tmp_path, "demo", "--rate=40", *small_simulation(120)) as served:
        served.wait_for_end()
        status = served.client.status()
    result = summary(tmp_path)
    assert result["frames_dropped"] > result["frames"] / 3
    assert status.estimator.frames + result["frames_dropped"] == result["frames"] == 2400


def send_garbage(port, seed):
    """Noise, and then the same after the greeting of each protocol."""
    noise = random.Random(seed).randbytes(4096)
    zmtp = b"\xff" + bytes(8) + b"\x7f\x03\x01NULL" + bytes(48)
    ready = b"\x05READY\x0bSocket-Type\0\0\0\x06DEALER"
    frames = b"\x01\xc8" + noise[:200] + b"\x00\xc8" + noise[200:400]
    for start in [
        b"",
        zmtp,
        zmtp + b"\x04" + bytes([len(ready)]) + ready + frames,
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
    ]:
        with socket.create_connection(("127.0.0.1", port)) as connection:
            connection.sendall(start + noise)


def test_a_crowd_a_stalled_client_and_garbage_leave_the_estimate_alone(
    flight, flight_trajectory, tmp_path
):
    services = Services(tmp_path / "disturbed", flight, paused=True)
    with services, otolith.Client(services.address, timeout_s=PATIENCE_S) as stalled:
        services.wait_until(lambda status: status.tracker.connected)
        ports = [*services.ports.values(), services.port]
        silent = [socket.create_connection(("127.0.0.1", port)) for port in ports]

        def last_time(_):
            with otolith.Client(services.address, timeout_s=PATIENCE_S) as client:
                return [state.timestamp_ns for state in client.states()][-1]

        with ThreadPoolExecutor(200) as pool:
            crowd = pool.map(last_time, range(200))
            services.client.resume()
            unread = stalled.states("imu")
            next(unread)
            for seed in range(20):
                for port in ports:
                    send_garbage(port, seed)
            assert len(set(crowd)) == 1
        services.wait_for_end()
        for connection in silent:
            connection.close()
    assert services.trajectory.read_text() == flight_trajectory
