"""Bags that other people's drivers and recorders wrote."""

import pytest

from otolith.bag import command

from mock_input import input_status, measured


@pytest.mark.parametrize(
    ("name", "facts"),
    [
        ("compressed_images_ros1.bag", ["640x480 jpeg", "224x171 jpeg", "424x240 png"]),
        ("raw_images_ros1.bag", ["640x480 mono8", "640x480 rgb8", "424x240 16UC1"]),
        ("imu_gnss_ros1.bag", ["989 messages, 2.5 Hz", "11865 messages, 30.0 Hz", "not used"]),
        ("imu_gnss_ros2", ["321 messages, 4.9 Hz", "1282 messages, 19.5 Hz"]),
    ],
)
def test_listing(real_bags, capsys, name, facts):
    assert command.run(["--list", str(real_bags / name)]) == 0
    listing = capsys.readouterr().out
    assert [fact for fact in facts if fact not in listing] == []
    assert "unreadable" not in listing


@pytest.mark.parametrize(
    ("name", "samples", "fixes", "wheels"),
    [
        ("imu_gnss_ros1.bag", 11865, 989, 3952),
        ("imu_gnss_ros2", 1282, 321, 0),
        ("imu_gnss_ros2/short_road_driving.db3", 1282, 321, 0),
    ],
)
def test_imu_gnss_and_wheels(server, real_bags, name, samples, fixes, wheels):
    server.status = input_status("imu-gnss")
    arguments = ["--input", server.address, "--rate", "max", str(real_bags / name)]
    arguments += ["--topic", "wheel=/husky_velocity_controller/odom"] if wheels else []
    assert command.run(arguments) == 0
    stamps, sensors = zip(*server.events(), strict=True)
    assert (sensors.count("imu"), sensors.count("fix")) == (samples, fixes)
    # A differential drive measures neither vy nor vz.
    assert [measured(each)[1:3] for each in server.all_of("wheel")] == [(None, None)] * wheels
    assert list(stamps) == sorted(stamps)


@pytest.mark.parametrize("name", ["raw_images_ros1.bag", "compressed_images_ros1.bag"])
def test_images(server, real_bags, name):
    server.status = input_status("stereo")
    arguments = ["--input", server.address, "--rate", "max", str(real_bags / name)]
    assert command.run(arguments) == 2
    assert "--topic left=NAME" in server.endings[0]

    left, right = "/spot/camera/frontleft/image", "/spot/camera/hand_color/image"
    assert command.run([*arguments, "--topic", f"left={left}", "--topic", f"right={right}"]) == 0
    assert sorted(image.camera for image in server.all_of("image")) == [0, 1]
