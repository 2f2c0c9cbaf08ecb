import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

import otolith

from bags import read_table
from mock_input import MockInput, measured
from programs import PATIENCE_S, run_example, run_python, wait_for

MEBIBYTE_IMAGE = np.zeros((1024, 1024), np.uint8)


@pytest.fixture
def sensors(server):
    with otolith.Input(server.address, timeout_s=PATIENCE_S) as sensors:
        yield sensors


def xyz(vector):
    return vector.x, vector.y, vector.z


def push_until_refused(sensors, image=MEBIBYTE_IMAGE):
    for stamp_ns in range(1000):
        sensors.push_image(stamp_ns, image)


@pytest.mark.parametrize(
    ("pixels", "given", "encoding", "data"),
    [
        (np.array([[1, 2]], np.uint8), None, "mono8", b"\1\2"),
        (np.array([[[1], [2]]], np.uint8), None, "mono8", b"\1\2"),
        (np.array([[1, 9, 2, 9]], np.uint8)[:, ::2], None, "mono8", b"\1\2"),
        (np.array([[0x102, 0x304]], "<u2"), None, "mono16", b"\2\1\4\3"),
        (np.array([[0x102, 0x304]], ">u2"), None, "mono16", b"\2\1\4\3"),
        (np.arange(6, dtype=np.uint8).reshape(1, 2, 3), "bgr8", "bgr8", b"\0\1\2\3\4\5"),
        (np.arange(6, dtype=np.uint16).reshape(1, 2, 3) << 8, "rgb16", "rgb8", b"\0\1\2\3\4\5"),
        (np.array([[0x102, 0x304]], "<u2"), "bayer_rggb16", "bayer_rggb16", b"\2\1\4\3"),
    ],
)
def test_arrays_are_sent_row_by_row(server, sensors, pixels, given, encoding, data):
    sensors.push_image(5, pixels, camera=1, encoding=given)
    sensors.flush()
    [image] = server.all_of("image")
    assert (image.timestamp_ns, image.camera) == (5, 1)
    assert (image.raw.width, image.raw.height, image.raw.step) == (2, 1, len(data))
    assert (image.raw.encoding, image.raw.big_endian, image.raw.data) == (encoding, False, data)


def test_an_nv12_array_has_its_colour_below_its_grey(server, sensors):
    sensors.push_image(5, np.zeros((6, 2), np.uint8), encoding="nv12")
    sensors.flush()
    raw = server.all_of("image")[0].raw
    assert (raw.width, raw.height, raw.step, len(raw.data)) == (2, 4, 2, 12)


@pytest.mark.parametrize(
    ("pixels", "message"),
    [
        (np.zeros((2, 2)), "uint8 or uint16"),
        (np.zeros(4, np.uint8), "height, width"),
        (np.zeros((0, 4), np.uint8), "height, width"),
        (np.zeros((2, 2, 3), np.uint8), "bgr8"),
    ],
)
def test_an_unclear_array_is_refused(sensors, pixels, message):
    with pytest.raises(ValueError, match=message):
        sensors.push_image(1, pixels)


def test_the_callers_buffer_may_be_reused(server, sensors):
    server.reading.clear()
    pixels = np.zeros((1, 1), np.uint8)
    for value in range(5):
        pixels[:] = value
        sensors.push_image(value, pixels)
    server.reading.set()
    sensors.flush()
    assert b"".join(image.raw.data for image in server.all_of("image")) == bytes(range(5))


def test_samples_and_fixes(server, sensors):
    sensors.push_imu(1, np.array([0.1, 0.2, 0.3]), [4, 5, 6])
    sensors.push_gnss(2, otolith.Geodetic(47.1, 8.2, 400), 1.5)
    sensors.push_ins(3, [0, 0.6, 0, 0.8], [0.1, 0.2, 0.3])
    more = {"position_sigma_m": [1, 2, 3], "velocity_mps": [7, 8, 9], "velocity_sigma_mps": 0.5}
    sensors.push_ins(4, [0, 0, 0, 1], 0.1, position=[47, 8, 400], **more)
    assert sensors.end().ended

    [sample] = server.all_of("imu")[0].samples
    assert xyz(sample.angular_velocity_radps) + xyz(sample.acceleration_mps2) == (
        (0.1, 0.2, 0.3, 4, 5, 6)
    )
    gnss, attitude, full = server.all_of("fix")
    assert otolith.Geodetic.from_proto(gnss.position) == (47.1, 8.2, 400)
    assert (gnss.from_ins, xyz(gnss.position_sigma_m)) == (False, (1.5, 1.5, 1.5))
    assert (attitude.from_ins, attitude.attitude.y, attitude.attitude.w) == (True, 0.6, 0.8)
    assert not attitude.HasField("position")
    assert not attitude.HasField("velocity_mps")
    assert xyz(full.position_sigma_m) + xyz(full.velocity_mps) == (1, 2, 3, 7, 8, 9)
    assert server.endings == [""]


def test_a_wheel_sample_has_only_what_was_measured(server, sensors):
    sensors.push_wheel(1, np.float32(1.5))
    sensors.push_wheel(2, 1, 0, wz_radps=-0.25)
    sensors.flush()
    assert server.events() == [(1, "wheel"), (2, "wheel")]
    sent = list(map(measured, server.all_of("wheel")))
    assert sent == [(1.5, None, None, None), (1, 0, None, -0.25)]


def test_wrong_vectors_are_refused(sensors):
    with pytest.raises(ValueError, match="acceleration_mps2 must be 3 numbers"):
        sensors.push_imu(1, [0, 0, 0], [0, 0])
    with pytest.raises(ValueError, match="a velocity needs its sigma"):
        sensors.push_ins(1, [0, 0, 0, 1], 0.1, velocity_mps=[0, 0, 0])


def test_threads_share_one_stream_and_keep_their_order(server, sensors):
    def camera(index):
        for stamp_ns in range(400):
            sensors.push_image(stamp_ns, b"file", camera=index)

    with ThreadPoolExecutor() as threads:
        list(threads.map(camera, range(3)))
    sensors.end()
    assert server.streams == 1
    for name in ("cam0", "cam1", "cam2"):
        assert [stamp for stamp, sensor in server.events() if sensor == name] == list(range(400))


def test_a_push_waits_for_a_server_that_does_not_read(server, sensors):
    server.reading.clear()
    pushed = []

    def camera():
        for stamp_ns in range(60):
            sensors.push_image(stamp_ns, MEBIBYTE_IMAGE)
            pushed.append(stamp_ns)

    thread = threading.Thread(target=camera)
    thread.start()
    wait_for(lambda: len(pushed) >= 8)
    thread.join(0.3)  # Time in which to run ahead, if it could.
    held = len(pushed)
    server.reading.set()
    thread.join()
    assert held < 20
    assert sensors.end().images == 60


def test_the_limit_on_a_message(sensors):
    sensors.push_image(1, bytes(31 << 20))
    with pytest.raises(otolith.ResourceExhaustedError, match="32 MiB"):
        sensors.push_image(2, bytes(32 << 20))
    assert sensors.end().images == 1


def test_a_refusal_reaches_each_push_until_a_flush(server, sensors):
    server.refusal = (grpc.StatusCode.INVALID_ARGUMENT, "too many bad images")
    for action in (push_until_refused, push_until_refused, otolith.Input.flush):
        with pytest.raises(otolith.InvalidArgumentError, match=r"^too many bad images$"):
            action(sensors)

    server.refusal = None
    sensors.push_image(1, b"file")
    assert sensors.end().images == 1


def test_a_refusal_of_the_last_message_is_not_lost(server, sensors):
    server.refusal = (grpc.StatusCode.FAILED_PRECONDITION, "the input has ended")
    sensors.push_image(1, b"file")
    with pytest.raises(otolith.FailedPreconditionError):
        sensors.end()


def test_a_server_that_stops_wakes_a_waiting_push(server):
    server.reading.clear()
    sensors = otolith.Input(server.address)
    with ThreadPoolExecutor() as threads:
        pushing = threads.submit(push_until_refused, sensors)
        wait_for(lambda: server.streams)
        server.stop()
        assert isinstance(pushing.exception(PATIENCE_S), otolith.UnavailableError)


def test_failing_does_not_wait_for_the_queue(server, sensors):
    server.reading.clear()
    for stamp_ns in range(5):
        sensors.push_image(stamp_ns, MEBIBYTE_IMAGE)
    sensors.fail("the camera is unplugged")
    assert server.endings == ["the camera is unplugged"]


def test_closing_delivers_everything_and_leaves_the_input_open(server):
    with otolith.Input(server.address) as sensors:
        sensors.push_image(1, b"file")
    assert (server.events(), server.endings) == ([(1, "cam0")], [])


def test_a_driver_may_start_before_the_server(absent_server):
    with otolith.Input(absent_server, timeout_s=PATIENCE_S) as sensors:
        with ThreadPoolExecutor() as threads:
            pushing = threads.submit(sensors.push_image, 1, b"file")
            server = MockInput(absent_server)
            pushing.result()
        assert sensors.end().images == 1
    server.stop()


def test_the_environments_proxy_is_not_used(server):
    with socket.create_server(("127.0.0.1", 0)) as mute_proxy:
        url = f"http://127.0.0.1:{mute_proxy.getsockname()[1]}"
        proxies = {"http_proxy": url, "grpc_proxy": url, "no_proxy": "", "no_grpc_proxy": ""}
        program = f"import otolith; print(otolith.Input('{server.address}').status().mode)"
        assert run_python("-c", program, env=os.environ | proxies).stdout == "stereo-imu\n"


@pytest.mark.parametrize("lossless", [True, False])
def test_the_example_that_feeds_a_folder(server, recording, lossless):
    server.status.lossless = lossless
    result = run_example("feed_sensors.py", recording, "--input", server.address)
    assert (result.returncode, result.stderr, server.endings) == (0, "", [""])
    assert server.events() == sorted(server.events(), key=lambda event: event[0])
    for folder, name in (("cam0", "cam0"), ("cam1", "cam1"), ("imu0", "imu")):
        stamps = [stamp for stamp, _ in read_table(recording / "mav0" / folder / "data.csv")]
        assert [stamp for stamp, sensor in server.events() if sensor == name] == stamps
