"""The feeder, from its arguments to what the server receives."""

import math
import re
import sys
from pathlib import Path

import grpc
import numpy as np
import pytest
from PIL import Image

from otolith.bag import command

from bags import KINDS, Messages, read_table, write_bag, write_records
from mock_input import MockInput, input_status, measured
from programs import run_python

START_NS = 1_700_000_000 * 10**9
PIXELS = np.zeros((2, 2), np.uint8)
NAMES = {"ros1": "drive.bag", "ros2": "drive", "mcap": "drive.mcap"}


@pytest.fixture(scope="module")
def make():
    return Messages("ros2")


def feed(server, bag, *arguments, rate="max"):
    return command.run(["--input", server.address, "--rate", rate, *arguments, "--", str(bag)])


def feed_topics(server, folder, mode, **topics):
    """Records each topic's messages in the order given, and feeds them."""
    server.status = input_status(mode)
    records = [
        (f"/{name}", START_NS + index, message)
        for name, messages in topics.items()
        for index, message in enumerate(messages)
    ]
    return feed(server, write_records(folder / "bag", "ros2", records))


def xyz(vector):
    return [vector.x, vector.y, vector.z]


@pytest.mark.parametrize("compressed", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_a_bag_gives_the_folders_data_in_order(server, recording, tmp_path, kind, compressed):
    assert feed(server, write_bag(recording, tmp_path / NAMES[kind], kind, compressed)) == 0
    assert (server.streams, server.endings) == (1, [""])

    mav0 = recording / "mav0"
    folders = {"fix": "gnss0", "imu": "imu0", "cam0": "cam0", "cam1": "cam1"}
    tables = {name: dict(read_table(mav0 / folders[name] / "data.csv")) for name in folders}
    events = [(stamp, name) for name, table in tables.items() for stamp in table]
    assert server.events() == sorted(events, key=lambda event: event[0])

    for sample in (sample for batch in server.all_of("imu") for sample in batch.samples):
        values = xyz(sample.angular_velocity_radps) + xyz(sample.acceleration_mps2)
        assert values == list(map(float, tables["imu"][sample.timestamp_ns]))
    for fix in server.all_of("fix"):
        place = [fix.position.latitude_deg, fix.position.longitude_deg, fix.position.height_m]
        assert place + xyz(fix.position_sigma_m) == list(
            map(float, tables["fix"][fix.timestamp_ns])
        )
    for image in server.all_of("image"):
        camera = f"cam{image.camera}"
        file = mav0 / camera / "data" / tables[camera][image.timestamp_ns][0]
        if compressed:
            assert image.compressed == file.read_bytes()
        else:
            with Image.open(file) as picture:
                assert image.raw.data == picture.tobytes()


def test_only_the_fastest_rate_batches_samples(server, recording, tmp_path):
    bag = write_bag(recording, tmp_path / "drive.bag", "ros1")
    assert feed(server, bag, rate="max") == 0
    assert max(len(batch.samples) for batch in server.all_of("imu")) == 10
    batched = server.events()

    server.messages.clear()
    assert feed(server, bag, rate="20") == 0
    assert max(len(batch.samples) for batch in server.all_of("imu")) == 1
    assert server.events() == batched


def test_the_command_as_ingest_starts_it(recording, tmp_path):
    server = MockInput(f"unix:{tmp_path}/input")
    write_bag(recording, tmp_path / "-a drivé.bag", "ros1")
    arguments = ["--input", server.address, "--rate", "max", "--topic", "gnss=none"]
    result = run_python("-m", "otolith.bag", *arguments, "--", "-a drivé.bag", cwd=tmp_path)
    server.stop()
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
    assert {sensor for _, sensor in server.events()} == {"cam0", "cam1", "imu"}


def test_at_equal_stamps_fixes_come_first_and_the_right_image_last(server, tmp_path, make):
    image = [make.image(5, PIXELS)]
    topics = {"right": image, "left": image, "imu": [make.imu(5)], "fix": [make.fix(5)]}
    assert feed_topics(server, tmp_path, "stereo-imu", **topics) == 0
    assert server.events() == [(5, "fix"), (5, "imu"), (5, "cam0"), (5, "cam1")]


def test_images_carry_the_calibrations_numbers(server, tmp_path, make):
    server.status = input_status("multi-imu", [0, 2, 7])
    images = [(f"/cam{n}", 1, make.image(5, PIXELS + n)) for n in range(8)]
    bag = write_records(tmp_path / "bag", "ros2", [*images, ("/imu", 1, make.imu(5))])
    assert feed(server, bag) == 0
    sent = [(image.camera, image.raw.data[0]) for image in server.all_of("image")]
    assert sent == [(0, 0), (2, 2), (7, 7)]


@pytest.mark.parametrize("message", ["Odometry", "TwistStamped", "TwistWithCovarianceStamped"])
@pytest.mark.parametrize("kind", ["ros1", "ros2"])
def test_wheels_are_sent_only_if_named(server, tmp_path, capsys, kind, message):
    make = Messages(kind)
    server.status = input_status("mono-imu")
    topics = {
        "/cam": make.image(5, PIXELS),
        "/imu": make.imu(5),
        "/odom": make.twist(5, 0.1, 0.2, 0.3, 0.4, kind=message),
    }
    records = [(name, 1, each) for name, each in topics.items()]
    bag = write_records(tmp_path / NAMES[kind], kind, records)
    assert feed(server, bag) == 0
    assert server.events() == [(5, "imu"), (5, "cam0")]

    server.messages.clear()
    assert feed(server, bag, "--topic", "wheel=/odom") == 0
    assert server.events() == [(5, "wheel"), (5, "imu"), (5, "cam0")]
    assert measured(server.messages[0].wheel) == (0.1, 0.2, 0.3, 0.4)

    assert command.run(["--list", str(bag)]) == 0
    assert "1 messages, not used without --topic wheel=/odom" in capsys.readouterr().out


def test_what_wheels_do_not_measure_is_absent(server, tmp_path, make):
    server.status = input_status("imu-gnss")
    twists = [
        make.twist(1, 0.0),
        make.twist(2, 1, 2, 3, 4, variances=(0.1, 1e6, 0.1, 1e6, 1e6, -1)),
        make.twist(3, 1, 2, math.nan, 4, variances=(0.1, 0.1, math.inf, 0, 0, 0.1)),
        make.twist(4, math.nan),
        make.twist(5, 1, wz=math.inf),
    ]
    records = [("/imu", 1, make.imu(1)), ("/fix", 1, make.fix(1))]
    records += [("/odom", 2 + index, each) for index, each in enumerate(twists)]
    assert feed(server, write_records(tmp_path / "bag", "ros2", records), "--topic=wheel=odom") == 0
    sent = list(map(measured, server.all_of("wheel")))
    assert sent == [(0, None, None, None), (1, None, 3, None), (1, 2, None, 4)]
    notes = [f"/odom, message {number}: its twist is not finite" for number in (4, 5)]
    assert server.all_of("skipped_row") == notes


def test_a_raw_image_keeps_its_layout(server, tmp_path, make):
    padded = np.arange(6, dtype=">u2").reshape(2, 3)
    image = make.image(5, padded, "mono16", width=2, big_endian=True)
    assert feed_topics(server, tmp_path, "mono-imu", cam=[image], imu=[make.imu(5)]) == 0
    raw = server.all_of("image")[0].raw
    assert (raw.width, raw.height, raw.step, raw.big_endian) == (2, 2, 6, True)
    assert (raw.encoding, raw.data) == ("mono16", padded.tobytes())


@pytest.mark.parametrize(
    ("recorded", "sent", "note"),
    [
        ([1, 2, 2, 3], [1, 2, 2, 3], None),
        ([5, 6, 2, 7, 8], [5, 6, 2, 7, 8], None),
        ([1, 3, 2, 4], [1, 3, 2, 4], None),
        ([1, 2, 50, 51, 52], [1, 2, 50, 51, 52], None),
        ([0, 1, 2], [0, 1, 2], None),
        ([1, 2, 99, 3, 4], [1, 2, 3, 4], "message 3: the time 99 is later than those after it"),
        ([99, 1, 2], [1, 2], "message 1: the time 99 is later than those after it"),
        ([1, 2, 0, 3], [1, 2, 3], "message 3: its header stamp is zero"),
    ],
)
def test_odd_stamps(server, tmp_path, make, recorded, sent, note):
    samples = map(make.imu, recorded)
    assert feed_topics(server, tmp_path, "imu-gnss", imu=samples, fix=[make.fix(1)]) == 0
    assert [stamp for stamp, sensor in server.events() if sensor == "imu"] == sent
    assert server.all_of("skipped_row") == ([f"/imu, {note}"] if note else [])


def test_a_damaged_message_is_skipped(server, tmp_path, make):
    images = [make.image(1, PIXELS), b"\0\1\0\0short", make.image(3, PIXELS)]
    assert feed_topics(server, tmp_path, "mono-imu", cam=images, imu=[make.imu(1), b"\xff"]) == 0
    assert [image.timestamp_ns for image in server.all_of("image")] == [1, 3]
    [image_note], [row_note] = server.all_of("skipped_image"), server.all_of("skipped_row")
    assert image_note.startswith("/cam, message 2: cannot be deserialized")
    assert row_note.startswith("/imu, message 2: cannot be deserialized")


def test_fixes(server, tmp_path, make, capsys):
    fixes = [
        make.fix(0, status=-1),
        make.fix(2, place=(47.0, 8.0, math.nan)),
        make.fix(3, place=(0.0, 0.0, 0.0)),
        make.fix(4, sigma=(0.1, 0.2, 0.3)),
        make.fix(5, covariance_type=0),
        make.fix(6, sigma=(1, 1, 0)),
    ]
    assert feed_topics(server, tmp_path, "imu-gnss", fix=fixes, imu=[make.imu(1)]) == 0
    sigmas = {fix.timestamp_ns: xyz(fix.position_sigma_m) for fix in server.all_of("fix")}
    assert sigmas == {2: [1, 1, 2], 4: [0.1, 0.2, 0.3], 5: [5, 5, 10], 6: [1, 1, 10]}
    assert math.isnan(server.all_of("fix")[0].position.height_m)
    [warning] = capsys.readouterr().err.splitlines()
    assert "/fix has fixes without a covariance" in warning


@pytest.mark.parametrize(
    ("gyro", "accel", "flags"),
    [
        ("/camera/gyro/sample", "/camera/accel/sample", []),
        ("/camera/gyro/sample", "/camera/accel/sample", ["--topic=imu=/camera/accel/sample"]),
        ("/turn", "/force", ["--topic=gyro=/turn", "--topic=accel=/force"]),
        ("/turn", "/force", ["--topic=imu=/turn,/force"]),
    ],
)
def test_a_gyro_and_an_accelerometer_are_joined(server, tmp_path, make, gyro, accel, flags):
    server.status = input_status("imu-gnss")
    quarter_turn = np.array([[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])
    records = [("/fix", 1, make.fix(10)), ("/tf_static", 1, make.tf(("g", "a", quarter_turn)))]
    records += [(gyro, t, make.imu(t, (t, 0, 0), (0, 0, 0), "g")) for t in range(10, 51, 5)]
    records += [(accel, 99 + t, make.imu(t, accel=(t, 0, 9), frame="a")) for t in (10, 30, 30, 50)]
    assert feed(server, write_records(tmp_path / "bag", "ros2", records), *flags) == 0
    samples = [sample for batch in server.all_of("imu") for sample in batch.samples]
    sent = [
        [s.timestamp_ns, *xyz(s.angular_velocity_radps), *xyz(s.acceleration_mps2)] for s in samples
    ]
    assert np.allclose(sent, [[t, t, 0, 0, 0, t, 9] for t in range(10, 51, 5)])
    assert server.all_of("skipped_row") == [f"{accel}, message 3: the time 30 is not after 30"]


def test_a_calibrations_topic_that_the_bag_lacks_is_warned_of(server, tmp_path, make, capsys):
    server.status = input_status("imu-gnss")
    topics = {"/imu": make.imu(1), "/a": make.fix(2), "/b": make.fix(3)}
    bag = write_records(tmp_path / "bag", "ros2", [(name, 1, m) for name, m in topics.items()])
    assert feed(server, bag, "--usual-topic=gnss=/b", "--usual-topic=wheel=/odom") == 0
    assert server.events() == [(1, "imu"), (3, "fix")]
    assert "nothing on the calibration's wheel topic, /odom" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [([0, 0, 0, 0], "header stamps on /imu are zero"), ([10**9, 2 * 10**9], "not on one clock")],
)
def test_unusable_stamps_are_named(server, tmp_path, make, stamps, cause):
    topics = {"imu": map(make.imu, stamps), "cam": [make.image(START_NS, PIXELS)]}
    assert feed_topics(server, tmp_path, "mono-imu", **topics) == 2
    assert cause in server.endings[0]
    assert server.messages == []


@pytest.mark.parametrize(
    ("kind", "cause"), [("ros1", "rosbag reindex"), ("ros2", "damaged"), ("mcap", "truncated")]
)
def test_a_truncated_bag_is_told_to_the_server(server, recording, tmp_path, capsys, kind, cause):
    bag = write_bag(recording, tmp_path / NAMES[kind], kind)
    file = bag / "drive.db3" if kind == "ros2" else bag
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert feed(server, bag) == 2
    [error] = server.endings
    assert error.startswith(f"{bag}: ")
    assert cause in error
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("absent.bag", None, "No such file"),
        ("\udcff.bag", None, "No such file"),
        ("", None, "no metadata.yaml"),
        ("empty.bag", b"", "not a ROS 1 bag"),
        ("short.bag", b"#ROSBAG V2.0\n", "damaged"),
        ("text.db3", b"some text" * 100, "damaged"),
        ("short.mcap", b"\x89MCAP0\r\n", "damaged"),
        ("metadata.yaml", b"{:", "damaged"),
        ("metadata.yaml", b"", "empty or damaged; move it away"),
    ],
)
def test_what_is_no_bag(server, tmp_path, name, content, cause):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    assert feed(server, tmp_path / name) == 2
    assert cause in server.endings[0]


def test_a_bad_flag_is_told_to_the_server(server, tmp_path):
    assert feed(server, tmp_path, "--topic", "camera=/cam0") == 2
    assert "ROLE is cam0 to cam7, left, right, imu, gnss or wheel" in server.endings[0]


def test_the_servers_refusal_comes_back_as_the_error(server, recording, tmp_path, capsys):
    server.refusal = (grpc.StatusCode.INVALID_ARGUMENT, "the images are 376x240")
    assert feed(server, write_bag(recording, tmp_path / "drive.bag", "ros1")) == 2
    assert (server.endings, capsys.readouterr().err) == (["the images are 376x240"], "")


def test_an_error_that_cannot_be_delivered_is_printed(server, tmp_path, capsys):
    server.refuses_end = True
    assert feed(server, tmp_path / "absent.bag") == 2
    assert "absent.bag: No such file" in capsys.readouterr().err


def test_listing_with_the_console_script(recording, tmp_path):
    bag = write_bag(recording, tmp_path / "drive.mcap", "mcap")
    result = run_python(Path(sys.executable).with_name("otolith-bag"), "--list", "--", bag)
    assert (result.returncode, result.stderr) == (0, "")
    left, _, fix, imu = result.stdout.splitlines()
    assert re.fullmatch(r"/cam0/image_raw +\S+Image +\d+ messages, 20.0 Hz, 376x240 png", left)
    assert re.fullmatch(r"/fix +\S+NavSatFix +\d+ messages, 5.0 Hz", fix)
    assert re.fullmatch(r"/imu0 +\S+Imu +\d+ messages, 200.0 Hz", imu)


def test_listing_what_is_no_bag(tmp_path, capsys):
    assert command.run(["--list", "--", str(tmp_path / "absent.bag")]) == 2
    assert "absent.bag: No such file" in capsys.readouterr().err
