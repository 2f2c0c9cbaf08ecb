import pytest

from otolith import BagError
from otolith.bag.reader import COMPRESSED_IMAGE, IMAGE, IMU, NAV_SAT_FIX, Topic
from otolith.bag.topic_choice import choose_topics, parse_flags

from mock_input import input_status


def topic(name):
    if "imu" in name:
        return Topic(name, IMU, 10)
    if "fix" in name:
        return Topic(name, NAV_SAT_FIX, 10)
    return Topic(name, COMPRESSED_IMAGE if "compressed" in name else IMAGE, 10)


def choose(names, mode="stereo-imu", flags="", **calibrated):
    """The name for each role, and the warnings."""
    warnings = []
    topics = [topic(name) for name in names.split()]
    status = input_status(mode, **calibrated)
    chosen = choose_topics(topics, status, parse_flags(flags.split()), warnings.append)
    return {role.label: topic.name for role, topic in chosen.items()}, warnings


@pytest.mark.parametrize(
    ("left", "right", "others"),
    [
        ("/cam0/image_raw", "/cam1/image_raw", ""),
        ("/cam9/image", "/cam10/image", ""),
        ("/zed/left/left_rect", "/zed/right/right_rect", ""),
        ("/LeftCamera", "/RightCamera", ""),
        ("/cam_l/image", "/cam_r/image", ""),
        ("/t265/fisheye1/compressed", "/t265/fisheye2/compressed", ""),
        ("/left/image", "/right/image", "/left/image/compressed /right/image/compressed"),
        ("/d435/infra1/image", "/d435/infra2/image", "/d435/color/image /d435/depth/image"),
        ("/depth_camera/infra1/image", "/depth_camera/infra2/image", ""),
    ],
)
def test_a_stereo_pair_is_known_by_its_names(left, right, others):
    expected = {"left": left, "right": right, "imu": "/imu", "gnss": "/fix"}
    assert choose(f"{others} {right} {left} /imu /fix") == (expected, [])


def test_one_camera_is_the_left_of_a_pair_or_the_only_one():
    assert choose("/cam1 /cam0 /imu", "mono-imu")[0]["left"] == "/cam0"
    assert choose("/rgb/image /depth/image /imu", "mono-imu")[0]["left"] == "/rgb/image"


def test_a_flag_comes_before_the_calibration_and_that_before_names():
    names = "/cam0 /cam1 /cam2/compressed /imu_a /imu_b"
    chosen, warnings = choose(names, flags="imu=imu_b", left="cam2", right="/cam0", imu="/imu_a")
    assert chosen == {"left": "/cam2/compressed", "right": "/cam0", "imu": "/imu_b"}
    assert warnings == []


def test_one_cameras_flag_settles_its_partner():
    chosen, _ = choose("/a/left /a/right /b/left /b/right", "stereo", "right=/b/right")
    assert chosen == {"left": "/b/left", "right": "/b/right"}


def test_a_calibrated_name_that_is_absent_is_warned_of():
    chosen, [warning] = choose("/cam /imu/data", "mono-imu", imu="/imu0")
    assert chosen["imu"] == "/imu/data"
    assert warning == "imu is /imu/data, not the calibration's /imu0"


def test_fixes_can_be_left_out():
    assert "gnss" not in choose("/cam /imu /fix_a /fix_b", "mono-imu", "gnss=none")[0]


def test_unused_images_and_flags_are_warned_of():
    chosen, warnings = choose("/cam /imu /fix", "imu-gnss", "left=/cam")
    assert chosen == {"imu": "/imu", "gnss": "/fix"}
    assert "--topic left=/cam is ignored" in warnings[0]
    assert "--calibration FILE" in warnings[1]


def test_an_empty_topic_is_no_candidate():
    topics = [topic("/cam"), topic("/imu"), Topic("/imu/idle", IMU, 0)]
    assert len(choose_topics(topics, input_status("mono-imu"), {}, print)) == 2


@pytest.mark.parametrize(
    ("names", "mode", "flags", "advice"),
    [
        ("/front /rear /imu", "stereo-imu", "", "--topic left=NAME --topic right=NAME"),
        ("/cam0 /cam1 /cam2", "stereo", "", "--topic left=NAME"),
        ("/infra1 /infra2 /color /imu", "mono-imu", "", "--topic left=NAME"),
        ("/cam /imu /imu_raw", "mono-imu", "", "--topic imu=NAME"),
        ("/cam /imu /fix_a /fix_b", "mono-imu", "", "--topic gnss=NAME, or --topic gnss=none"),
        ("/cam /cam/compressed /imu", "stereo-imu", "", "no second camera.*--mode mono-imu"),
        ("/cam /imu", "stereo-imu", "right=/cam", "no second camera.*--mode mono-imu"),
        ("/front /rear", "stereo-imu", "", "no Imu messages.*--mode stereo"),
        ("/imu /fix", "stereo-imu", "", "no Image or CompressedImage.*--mode imu-gnss"),
        ("/cam /imu", "imu-gnss", "", "no NavSatFix messages.*--calibration FILE"),
        ("/imu", "imu-gnss", "", "Otolith needs two cameras, or"),
        ("/cam /imu", "mono-imu", "imu=/cam", "no Imu messages on that topic"),
    ],
)
def test_an_unclear_choice_lists_the_topics_and_names_the_fix(names, mode, flags, advice):
    with pytest.raises(BagError, match=advice) as raised:
        choose(names, mode, flags)
    for name in names.split():
        assert f"\n  {name} (" in str(raised.value)


@pytest.mark.parametrize(
    ("mode", "flags", "message"),
    [
        ("stereo", "middle=/cam0", "ROLE is left, right, imu or gnss"),
        ("stereo", "left", "give ROLE=NAME"),
        ("stereo", "left=/cam0 right=/cam0", "cannot be the same camera"),
        ("imu-gnss", "gnss=none", "cannot do without fixes"),
    ],
)
def test_bad_flags(mode, flags, message):
    with pytest.raises(BagError, match=message):
        choose("/cam0 /cam1 /imu /fix", mode, flags)
