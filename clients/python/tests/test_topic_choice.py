import pytest

from otolith import BagError
from otolith.bag.reader import COMPRESSED_IMAGE, IMAGE, IMU, NAV_SAT_FIX, VELOCITY_TYPES, Topic
from otolith.bag.topic_choice import choose_topics, parse_flags

from mock_input import input_status


def topic(name):
    if "imu" in name:
        return Topic(name, IMU, 10)
    if "odom" in name:
        return Topic(name, VELOCITY_TYPES[0], 10)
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


def choose_cameras(names, numbers=range(4), flags="", calibrated=("",) * 4):
    """The names for the cameras in use, with - for one that is left out, and the warnings."""
    chosen, warnings = choose(
        f"{names} /imu", "multi-imu", flags, numbers=numbers, cameras=calibrated
    )
    labels = ["left", "right", "cam2", "cam3"]
    return " ".join(chosen.get(labels[number], "-") for number in numbers), warnings


@pytest.mark.parametrize(
    ("names", "options", "expected"),
    [
        ("/a /b /c /d", {"calibrated": ["/d", "/c", "/b", "/a"]}, "/d /c /b /a"),
        ("/a /b /c /d", {"flags": "cam0=/a cam1=/b cam3=/c cam2=/d"}, "/a /b /d /c"),
        ("/a /b /c /d", {"calibrated": ["/a", "/b", "/c", "/d"], "numbers": [1, 3]}, "/b /d"),
        ("/cam0 /cam1 /cam2 /cam3 /depth", {}, "/cam0 /cam1 /cam2 /cam3"),
        ("/r2/cam1 /r2/cam2 /r2/cam3 /r2/cam4", {"numbers": [0, 2]}, "/r2/cam1 /r2/cam3"),
        ("/cam0 /cam1 /cam2 /cam3 /color", {"flags": "left=/cam0"}, "/cam0 /cam1 /cam2 /cam3"),
        ("/cam0 /cam1 /cam3", {}, "/cam0 /cam1 - /cam3"),
        ("/cam1 /cam2", {}, "/cam1 /cam2 - -"),
        ("/left /right /color", {}, "/left /right - -"),
        ("/a /b /color", {"calibrated": ["/a", "/b", "/c", "/d"]}, "/a /b - -"),
    ],
)
def test_more_cameras(names, options, expected):
    chosen, warnings = choose_cameras(names, **options)
    assert chosen == expected
    missing = [number for number, name in enumerate(expected.split()) if name == "-"]
    for number, warning in zip(missing, warnings, strict=True):
        assert f"left out; name one with --topic cam{number}=NAME" in warning


@pytest.mark.parametrize(
    ("names", "options", "advice"),
    [
        ("/cam0 /cam1", {"flags": "cam2=/cam2"}, "--topic cam2=/cam2: there are no Image"),
        ("/cam0 /cam1", {"numbers": [0, 2]}, "no topic was found for cam2; name one"),
        ("/cam1 /cam2 /cam3", {}, "choose with --topic cam0=NAME --topic cam1=NAME"),
        ("/left /right /aux0 /aux1", {}, "several topics could be cam0"),
        ("/b /c", {"calibrated": ["/a", "/b", "/c"], "numbers": [0, 1]}, "found for cam0"),
    ],
)
def test_a_camera_is_not_guessed(names, options, advice):
    with pytest.raises(BagError, match=advice):
        choose_cameras(names, **options)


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
        ("stereo", "middle=/cam0", "ROLE is cam0 to cam7, left, right, imu, gnss or wheel"),
        ("stereo", "cam8=/cam0", "ROLE is cam0 to cam7"),
        ("stereo", "wheel=/odom", "wheels need an IMU"),
        ("stereo-imu", "wheel=/imu", "no Odometry or TwistStamped or .* on that topic"),
        ("stereo", "left", "give ROLE=NAME"),
        ("stereo", "left=/cam0 right=/cam0", "cannot be the same camera"),
        ("imu-gnss", "gnss=none", "cannot do without fixes"),
    ],
)
def test_bad_flags(mode, flags, message):
    with pytest.raises(BagError, match=message):
        choose("/cam0 /cam1 /imu /fix /odom", mode, flags)
