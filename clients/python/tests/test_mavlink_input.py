"""What the bridge makes of the autopilot's messages, of its port and of its own arguments."""

import os
import socket
import threading
from contextlib import closing, suppress
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymavlink.dialects.v20 import common as mav

import otolith
from otolith.mavlink import command
from otolith.mavlink.autopilot import Autopilot
from otolith.mavlink.clocks import AutopilotClock
from otolith.mavlink.feeder import Feeder
from otolith.mavlink.link import Link
from otolith.mavlink.mounting import Mounting, parse_axes
from otolith.mavlink.notices import Notices
from otolith.mavlink.ports import SerialAddress, UdpAddress, parse_address
from otolith.mavlink.sensors import Sensors, Stream
from otolith.v1 import input_pb2

from mock_input import MockInput
from programs import PATIENCE_S, wait_for

MS = 1_000_000
HEARTBEAT = mav.MAVLink_heartbeat_message(2, 12, 0, 0, 4, 3)


def exchange(clock, sent_ns, autopilot_ns, round_trip_ns=2 * MS):
    clock.requested(sent_ns)
    clock.answered(sent_ns, autopilot_ns, sent_ns + round_trip_ns)


def synchronized(lead_ns):
    clock = AutopilotClock()
    for now in range(0, 500 * MS, 100 * MS):
        exchange(clock, now, now + MS + lead_ns)
    return clock


def test_timesync_follows_a_drifting_clock_through_uneven_delays():
    random = np.random.default_rng(0)
    clock = AutopilotClock()

    def autopilot(now):
        return 10**12 + now + now // 10_000  # 100 ppm

    errors = []
    for now in range(0, 120_000 * MS, 100 * MS):
        out, back = (MS + int(random.exponential(mean * MS)) for mean in (1, 8))
        exchange(clock, now, autopilot(now + out), out + back)
        if clock.known:
            errors.append(clock.to_bridge(autopilot(now)) - now)
    assert len(errors) == 1196
    assert np.abs(errors[100:]).max() < 1.5 * MS
    assert np.abs(np.diff(errors)).max() < 0.22 * MS


def test_timesync_ignores_others_answers_and_follows_a_restart():
    clock = synchronized(9000 * MS)
    clock.answered(123, 5, 600 * MS)
    exchange(clock, 600 * MS, 9601 * MS, round_trip_ns=900 * MS)  # Slow, but no restart.
    assert clock.to_bridge(10_000 * MS) == 1000 * MS
    for now in range(20_000 * MS, 20_500 * MS, 100 * MS):
        exchange(clock, now, now + MS - 18_000 * MS)
        assert clock.to_bridge(3000 * MS) in (None, 21_000 * MS)
    assert clock.known


def sensors_of(said, axes="flu", clock=None):
    mounting = Mounting(parse_axes(axes), np.zeros(3))
    return Sensors(mounting, clock or synchronized(9000 * MS), "monotonic", Notices(said.append))


def imu(time_ms, updated=63, number=0):
    return mav.MAVLink_highres_imu_message(
        time_ms * 1000, 1, 2, -9, 4, 5, 6, *[0] * 7, updated, number
    )


def gps(time_ms, fix_type=3, **more):
    return mav.MAVLink_gps_raw_int_message(time_ms * 1000, fix_type, 10, 20, 3000, *[0] * 5, **more)


@pytest.mark.parametrize(("axes", "expected"), [("frd", [1, 2, -9]), ("rdf", [2, -9, 1])])
def test_a_sample_has_the_time_of_its_stamp_and_the_mountings_axes(axes, expected):
    sample = sensors_of([], axes).convert(imu(10_000), 1040 * MS).imu.samples[0]
    assert sample.timestamp_ns == 1000 * MS
    assert [getattr(sample.acceleration_mps2, axis) for axis in "xyz"] == expected


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (imu(10_000), "does not increase"),
        (imu(5), "is not on the clock"),
        (imu(99_000), "is not on the clock"),
        (imu(10_005, number=1), "using id 0"),
        (imu(10_005, updated=0x1C0), "taking the autopilot's IMU"),
        (gps(10_005, fix_type=2), "no 3D fix"),
    ],
)
def test_what_cannot_be_used_is_passed_over(message, reason):
    said = []
    sensors = sensors_of(said)
    assert sensors.convert(imu(10_000), 1010 * MS)
    assert sensors.convert(message, 1020 * MS) is None
    assert reason in said[-1]
    assert sensors.convert(imu(10_010), 1030 * MS)


def test_the_imu_waits_for_timesync():
    said = []
    assert sensors_of(said, clock=AutopilotClock()).convert(imu(10), 10 * MS) is None
    assert "TIMESYNC" in said[0]


def test_fixes_are_taken_once_whatever_their_clock():
    said = []
    sensors = sensors_of(said)
    fix = sensors.convert(gps(10_000, h_acc=500, v_acc=1500), 1100 * MS).fix
    assert (fix.timestamp_ns, fix.position.height_m, fix.position_sigma_m.z) == (1000 * MS, 3, 1.5)
    assert "above the sea" in said[0]
    assert sensors.convert(gps(10_000), 1200 * MS) is None
    assert sensors.convert(gps(1_800_000_000_000), 1300 * MS).fix.timestamp_ns == 1300 * MS


def sent_by(system, component, message):
    return mav.MAVLink(None).decode(bytearray(message.pack(mav.MAVLink(None, system, component))))


@pytest.mark.parametrize(("wanted", "joined"), [(None, 5), (9, 9)])
def test_only_one_autopilot_is_joined_and_believed(wanted, joined):
    link = SimpleNamespace(system=1, send=[].append)
    autopilot = Autopilot(link, wanted, [Stream("HIGHRES_IMU", 200)], int, Notices([].append))
    autopilot.hear(sent_by(255, 190, mav.MAVLink_heartbeat_message(6, 8, 0, 0, 4, 3)), 0)
    for system in (5, 9):
        autopilot.hear(sent_by(system, 1, HEARTBEAT), 0)
    assert link.system == joined
    assert [s for s in (5, 9, 255) if autopilot.hear(sent_by(s, 1, imu(1)), 0)] == [joined]


def test_a_stream_is_asked_for_while_it_is_too_slow():
    said = []
    stream, notices = Stream("HIGHRES_IMU", 200), Notices(said.append)
    asked = []
    for count in (0, 400, 390, 100, 100, 100, 100, 100, 400):
        stream.count = count
        asked.append(stream.needs_asking(2, notices))
    assert asked == [True, False, False, True, True, True, True, True, False]
    assert len(said) == 1
    assert "HIGHRES_IMU at 50 Hz, though it was asked for 200 Hz" in said[0]


def test_the_feeder_outlasts_the_pipeline(tmp_path):
    said, stop, address = [], threading.Event(), f"unix:{tmp_path}/input"
    with otolith.Input(address, timeout_s=0.5) as sensors:
        feeder = Feeder(sensors, Notices(said.append))
        thread = threading.Thread(target=feeder.run, args=(stop,))
        thread.start()
        try:
            for _ in range(2):
                said.clear()
                server = MockInput(address)
                message = input_pb2.SensorMessage(skipped_row="a")
                wait_for(lambda m=message, s=server: feeder.put(m) or s.messages)
                server.stop()
                wait_for(lambda m=message: feeder.put(m) or "dropping" in said[-1])
        finally:
            stop.set()
            thread.join()


def test_a_refused_token_stops_the_feeder():
    server = MockInput(token="right")
    with closing(otolith.Input(server.address, timeout_s=PATIENCE_S, token="wrong")) as sensors:
        feeder = Feeder(sensors, Notices([].append))
        for _ in range(1000):  # More than the client queues.
            feeder.put(input_pb2.SensorMessage(skipped_row="a" * 100_000))
        with pytest.raises(otolith.UnauthenticatedError):
            feeder.run(threading.Event())
        with suppress(otolith.RpcError):
            sensors.flush()
    server.stop()


def plug_in(path):
    """Gives the far end of a new serial port at that path."""
    far_end, device = os.openpty()
    path.unlink(missing_ok=True)
    path.symlink_to(os.ttyname(device))
    os.close(device)
    return far_end


def test_a_serial_port_is_opened_again_after_it_was_unplugged(tmp_path):
    said, path = [], tmp_path / "port"
    far_end = plug_in(path)
    with closing(Link(SerialAddress(str(path), 921600), Notices(said.append))) as link:
        path.unlink()
        os.close(far_end)
        wait_for(lambda: link.receive(0.01) or said)
        assert "trying again" in said[0]
        link.send(HEARTBEAT)
        far_end = plug_in(path)
        link.receive(0.01)
        os.write(far_end, b"noise" + HEARTBEAT.pack(mav.MAVLink(None)))
        assert wait_for(lambda: link.receive(0.01))[0].autopilot == 12
        assert "check --baud" in said[-1]
    os.close(far_end)


def test_a_full_serial_port_drops_whole_messages(tmp_path):
    said, path = [], tmp_path / "port"
    far_end, decoder = plug_in(path), mav.MAVLink(None)
    with closing(Link(SerialAddress(str(path), 921600), Notices(said.append))) as link:
        for _ in range(5000):
            link.send(imu(1, updated=0xFFFF))
        assert "too slow" in said[0]

        def read_on():
            link.send(HEARTBEAT)
            messages = decoder.parse_buffer(os.read(far_end, 4096))  # It raises at a torn one.
            return any(each.get_type() == "HEARTBEAT" for each in messages or [])

        os.set_blocking(far_end, False)
        wait_for(lambda: _unless_empty(read_on))
    os.close(far_end)


def _unless_empty(read):
    with suppress(BlockingIOError):
        return read()


@given(st.lists(st.binary(max_size=40) | st.sampled_from([b"\xfd", b"\xfe", b"\xfd\x01\x00"])))
def test_the_link_recovers_from_any_bytes(noise):
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(PATIENCE_S)
        with closing(Link(UdpAddress(False, *peer.getsockname()), Notices([].append))) as link:
            link.send(HEARTBEAT)
            packet, address = peer.recvfrom(100)
            peer.sendto(b"".join(noise) + bytes(300) + packet, address)
            assert link.receive(PATIENCE_S)[-1].autopilot == 12


def test_addresses():
    assert parse_address("udpin:[::1]:14550", 0) == UdpAddress(True, "::1", 14550)
    assert parse_address("/dev/by-path/a:1.0", 57600) == SerialAddress("/dev/by-path/a:1.0", 57600)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("udp:127.0.0.1:9", "is not udpout:HOST:PORT"),
        ("udpout:127.0.0.1", "is not udpout:HOST:PORT"),
        ("udpout:127.0.0.1:65536", "is not udpout:HOST:PORT"),
        ("./absent", "cannot open ./absent: No such file"),
        ("./file", "it is not a serial port"),
        ("./absent --mounting fru", "right-handed"),
        ("./absent --mounting up", "three of the letters"),
        ("./absent --offset -1,2", "three numbers"),
        ("./absent --offset 1,2,nan", "three numbers"),
        ("./absent --rate 0", "from 1 to 250"),
        ("./absent --baud 57600", "--rate 19 or less"),
        ("./absent --baud 115200 --imu", "--imu-rate 130 or less"),
        ("./absent --imu --clock arrival", "the images' clock"),
    ],
)
def test_mistakes_are_named(arguments, complaint, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    try:
        status = command.run(arguments.split())
    except SystemExit as stop:
        status = stop.code
    assert status == 2
    assert complaint in capsys.readouterr().err
