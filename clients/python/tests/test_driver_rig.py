"""The rig in what camera drivers publish. The names and quirks are those of their sources."""

from contextlib import suppress

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from otolith import BagError
from otolith.bag import command
from otolith.bag.own_rig import read_rig
from otolith.bag.reader import Bag
from otolith.bag.topic_choice import parse_flags
from otolith.ros.camera_info import read_optics
from otolith.ros.frames import FrameTree
from otolith.ros.image_header import compressed_size

from bags import KINDS, Messages, write_records
from drivers import (
    LINK_FROM_OPTICAL,
    Camera,
    inv,
    pinhole,
    rectifying_turns,
    rigid,
    write_realsense_bag,
    write_viewer_bag,
)

make = Messages("ros2")
SIZE = (96, 64)
K, K_RIGHT, K_RECTIFIED = pinhole(80, 81, 47, 31), pinhole(82, 83, 49, 33), pinhole(70, 70, 48, 32)
D = [-0.2, 0.05, 0.001, 0.002, 0.01]
RATIONAL = [*D, 0.1, 0.02, 0.003]
LEFT_FROM_RIGHT = rigid((0.01, -0.02, 0.005), (0.075, 0.001, -0.002))
BASELINE = np.linalg.norm(LEFT_FROM_RIGHT[:3, 3])
PARALLEL = rigid(position=(BASELINE, 0, 0))
TURNS = rectifying_turns(LEFT_FROM_RIGHT)
IMU_FROM_LEFT = rigid((1.2, -1.2, 1.2), (0.01, 0.02, 0.03))
vectors = st.tuples(*[st.floats(-1.5, 1.5)] * 3)


def projection(k, baseline=0.0):
    return np.c_[k, [-k[0, 0] * baseline, 0, 0]]


def camera(topic, frame, k=K, d=D, encoding="mono8", info_topic=None, **info):
    """An image topic and its CameraInfo."""
    info_topic = info_topic or f"{topic.rpartition('/')[0]}/camera_info"
    return {
        topic: make.image(1, np.zeros(SIZE[::-1], np.uint8), encoding, frame=frame),
        info_topic: make.camera_info(SIZE, k, d, frame=frame, **info),
    }


def calibrated_pair(leaf, frames=("left_optical", "right_optical")):
    """As ROS's stereo calibration describes it."""
    ps = projection(K_RECTIFIED), projection(K_RECTIFIED, BASELINE)
    left = camera(f"/left/{leaf}", frames[0], K, r=TURNS[0], p=ps[0])
    return left | camera(f"/right/{leaf}", frames[1], K_RIGHT, r=TURNS[1], p=ps[1])


def imu(topic="/imu", frame="imu"):
    return {topic: make.imu(1, frame=frame)}


def static(*links):
    return {"/tf_static": make.tf(*links)}


@pytest.fixture
def rig_of(tmp_path_factory):
    def read(topics, *flags):
        lists = {name: each if isinstance(each, list) else [each] for name, each in topics.items()}
        records = [(name, 1 + i, m) for name in lists for i, m in enumerate(lists[name])]
        with Bag(write_records(tmp_path_factory.mktemp("rig") / "bag", "ros2", records)) as bag:
            return read_rig(bag, parse_flags(flags))

    return read


def names(rig):
    return [each.topic.name for each in rig.cameras] + [each.name for each in rig.imu]


def assert_near(actual, expected):
    assert np.allclose(actual, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("kind", [*KINDS, "viewer"])
def test_a_realsense_bag_gives_the_folders_calibration(recording, tmp_path, capsys, kind):
    path = tmp_path / f"bag.{kind}"
    if kind == "viewer":
        write_viewer_bag(recording, path)
    else:
        write_realsense_bag(recording, path, kind, rectified=False)
    assert command.run(["--print-calibration", str(path)]) == 0
    printed = capsys.readouterr()
    camchain = yaml.safe_load(printed.out)
    assert list(camchain) == ["cam0", "cam1"]
    for number, (name, entry) in enumerate(camchain.items(), start=1):
        truth = Camera(recording / "mav0" / name)
        assert f"infra{number}/" in entry["rostopic"] or f"Infrared_{number}/" in entry["rostopic"]
        assert (pinhole(*entry["intrinsics"]) == truth.k).all()
        assert entry["distortion_coeffs"] == truth.d[:4]
        assert_near(inv(entry["T_cam_imu"]), truth.imu_from_camera)
    assert ("the infrared emitter was on" in printed.err) == (kind == "viewer")


@pytest.mark.parametrize("right_frame", ["infra1", "infra2"])
@pytest.mark.parametrize(("tf_sign", "p_sign"), [(1, 1), (-1, 1), (1, -1), (1, 0)])
def test_each_release_of_realsenses_driver_has_the_right_camera_on_the_right(
    rig_of, right_frame, tf_sign, p_sign
):
    def frame(name):
        return f"camera_{name}_optical_frame"

    p = projection(K, p_sign * BASELINE)
    rig = rig_of(
        camera("/camera/color/image_raw", frame("color"), encoding="rgb8")
        | camera("/camera/depth/image_rect_raw", frame("depth"), encoding="16UC1")
        | camera("/camera/infra1/image_rect_raw", frame("infra1"), d=[0] * 5)
        | camera("/camera/infra2/image_rect_raw", frame(right_frame), d=[0] * 5, p=p)
        | imu("/camera/imu", frame("imu"))
        | imu("/camera/gyro/sample", frame("gyro"))
        | imu("/camera/accel/sample", frame("accel"))
        | imu("/mavros/imu/data", "base_link")
        | static(
            (frame("infra1"), frame("infra2"), rigid(position=(tf_sign * BASELINE, 0, 0))),
            (frame("gyro"), frame("infra1"), IMU_FROM_LEFT),
            ("base_link", frame("gyro"), np.eye(4)),
        )
    )
    assert names(rig) == [f"/camera/infra{n}/image_rect_raw" for n in (1, 2)] + ["/camera/imu"]
    assert_near(rig.first_from_camera[1], PARALLEL)
    assert_near(rig.imu_from_first, IMU_FROM_LEFT)
    assert "not used: /camera/color/image_raw, " in rig.choices()[-1]


@pytest.mark.parametrize("frames", [("left_optical", "right_optical"), ("left_optical",) * 2])
@pytest.mark.parametrize("leaf", ["image_raw", "image_rect", "image_rect_raw", "image_rect_color"])
def test_raw_images_have_k_and_d_and_rectified_ones_p(rig_of, leaf, frames):
    links = [("imu", "left_optical", IMU_FROM_LEFT), (*frames, LEFT_FROM_RIGHT)]
    rig = rig_of(calibrated_pair(leaf, frames) | imu() | static(*links))
    right, raw_from_left = rig.cameras[1].optics, np.eye(4)
    if leaf == "image_raw":
        assert (pinhole(*right.intrinsics) == K_RIGHT).all()
        assert (right.distortion_model, list(right.distortion)) == ("radtan", D)
        assert_near(rig.first_from_camera[1], LEFT_FROM_RIGHT)
    else:
        assert (pinhole(*right.intrinsics) == K_RECTIFIED).all()
        assert right.distortion_model == "none"
        assert_near(rig.first_from_camera[1], PARALLEL)
        raw_from_left[:3, :3] = TURNS[0].T
    assert_near(rig.imu_from_first, IMU_FROM_LEFT @ raw_from_left)


@pytest.mark.parametrize("rectified", [False, True])
@pytest.mark.parametrize("baseline_on", ["left", "right"])
def test_an_oak_d_has_its_measured_pair_and_not_that_of_its_drawing(rig_of, baseline_on, rectified):
    topics = camera("/oak/rgb/image_raw", "oak_rgb_camera_optical_frame", encoding="bgr8")
    topics |= camera("/oak/stereo/image_raw", "oak_rgb_camera_optical_frame", encoding="16UC1")
    links = [("oak", "oak_imu_frame", inv(IMU_FROM_LEFT))]
    for side, turn, x in zip(("left", "right"), TURNS, (0, 0.075), strict=True):
        frame, r = f"oak_{side}_camera_optical_frame", turn.copy()
        if rectified:
            np.fill_diagonal(r, 1)
        p = projection(K_RECTIFIED, BASELINE * (side == baseline_on))
        d = [0] * 8 if rectified else RATIONAL
        topics |= camera(
            f"/oak/{side}/image_raw", frame, d=d, r=r, p=p, model="rational_polynomial"
        )
        links.append(("oak", frame, rigid(position=(x, 0, 0))))
    rig = rig_of(topics | imu("/oak/imu/data", "oak_imu_frame") | static(*links))
    assert names(rig) == ["/oak/left/image_raw", "/oak/right/image_raw", "/oak/imu/data"]
    assert [each.name for each in rig.unused] == ["/oak/rgb/image_raw"]
    assert rig.cameras[0].optics.distortion_model == ("none" if rectified else "rational")
    assert_near(rig.first_from_camera[1], PARALLEL if rectified else LEFT_FROM_RIGHT)
    assert_near(rig.imu_from_first, IMU_FROM_LEFT)


@pytest.mark.parametrize("imu_link", ["/tf_static", "/tf", "/zed/left_cam_imu_transform"])
@pytest.mark.parametrize(
    "layout",
    [
        ("{}/image_rect_color", "{}_raw/image_raw_color", "{}_gray/image_rect_gray"),
        ("{}/color/rect/image", "{}/color/raw/image", "{}/gray/rect/image"),
    ],
)
def test_a_zed_has_its_grey_rectified_pair(rig_of, layout, imu_link):
    topics, links = {}, []
    for side, x in [("left", 0), ("right", 0.12), ("rgb", 0)]:
        link = f"zed_{'right' if x else 'left'}_camera_frame"
        for name, encoding, d in zip(layout, ["bgra8", "bgra8", "mono8"], [[], D, []], strict=True):
            p = projection(K, 0.1199 if x else 0)
            topics |= camera(f"/zed/{name.format(side)}", f"{link}_optical", K, d, encoding, p=p)
        links += [
            ("zed", link, rigid(position=(0, -x, 0))),
            (link, f"{link}_optical", LINK_FROM_OPTICAL),
        ]
    topics |= camera("/zed/depth/depth_registered", "", encoding="32FC1")
    topics |= imu("/zed/imu/data", "zed_imu_link") | imu("/zed/imu/data_raw", "zed_imu_link")
    to_imu = ("zed_left_camera_frame", "zed_imu_link", LINK_FROM_OPTICAL @ inv(IMU_FROM_LEFT))
    moving = [make.tf(to_imu, ("odom", "zed", rigid(position=(x, 0, 0)))) for x in (1, 2)]
    topics["/tf_static"] = [make.tf(*links)]
    topics.setdefault(imu_link, []).extend(
        moving if "tf" in imu_link else [make.stamped_transform(*to_imu)]
    )
    rig = rig_of(topics)
    assert names(rig) == [
        *(f"/zed/{layout[2].format(s)}" for s in ("left", "right")),
        "/zed/imu/data",
    ]
    assert_near(rig.first_from_camera[1], rigid(position=(0.1199, 0, 0)))
    assert_near(rig.imu_from_first, IMU_FROM_LEFT)


def test_a_camera_that_moves_on_tf_is_not_placed(rig_of):
    turning = [make.tf(("imu", "optical", rigid((0, 0, angle)))) for angle in (0, 0.1)]
    rig = rig_of(camera("/cam/image_raw", "optical") | imu() | {"/tf": turning})
    assert (names(rig), rig.imu_from_first) == (["/cam/image_raw", "/imu"], None)
    assert "T_cam_imu" not in rig.camchain()


@pytest.mark.parametrize(
    ("frame", "links", "is_assumed"),
    [
        ("camera_link", [("imu", "camera_link", np.eye(4))], True),
        ("camera_link", [("imu", "camera_link", LINK_FROM_OPTICAL)], False),
        ("/cam", [("/imu", "cam", np.eye(4)), ("cam", "cam_optical", LINK_FROM_OPTICAL)], False),
        ("cam0", [("imu", "cam0", np.eye(4)), ("imu", "cam0", LINK_FROM_OPTICAL)], False),
    ],
)
def test_a_camera_looks_along_z_even_if_its_images_name_a_link(rig_of, frame, links, is_assumed):
    rig = rig_of(camera("/cam/image_raw", frame) | imu() | static(*links))
    assert_near(rig.imu_from_first, LINK_FROM_OPTICAL)
    assert ["not an optical frame" in each for each in rig.warnings] == [True] * is_assumed


def test_a_pair_in_body_frames_is_known_by_its_baseline(rig_of):
    links = [("imu", "l", np.eye(4)), ("imu", "r", rigid(position=(0, -BASELINE, 0)))]
    rig = rig_of(camera("/left/image", "l") | camera("/right/image", "r") | imu() | static(*links))
    assert_near(rig.first_from_camera[1], PARALLEL)
    assert_near(rig.imu_from_first, LINK_FROM_OPTICAL)


def test_a_numbered_series_is_taken_whole_unless_flags_choose(rig_of):
    places = [rigid((0, n, 0), (n, 0, 0)) for n in range(3)]
    topics = imu() | static(*(("imu", f"c{n}", places[n]) for n in range(3)))
    for n in range(3):
        topics |= camera(f"/cam{n}/image_raw", f"c{n}")
    assert_near(rig_of(topics).first_from_camera, places)
    assert names(rig_of(topics, "left=/cam2/image_raw")) == ["/cam2/image_raw", "/imu"]
    reordered = rig_of(topics, "cam0=/cam2/image_raw", "cam1=/cam0/image_raw")
    assert_near(reordered.first_from_camera[1], inv(places[2]))
    with pytest.raises(BagError, match="no topic was found for cam0"):
        rig_of(topics, "cam3=/cam0/image_raw")


def test_of_two_devices_one_pair_and_its_own_imu_are_taken(rig_of):
    topics = {}
    for device in ("/d1", "/d2"):
        topics |= camera(f"{device}/infra1/image_rect_raw", device, d=[]) | imu(f"{device}/imu")
        topics |= camera(f"{device}/infra2/image_rect_raw", device, d=[], p=projection(K, 0.05))
    for device, flags in [("/d1", []), ("/d2", ["left=/d2/infra1/image_rect_raw"])]:
        leaves = ("infra1/image_rect_raw", "infra2/image_rect_raw", "imu")
        assert names(rig_of(topics, *flags)) == [f"{device}/{leaf}" for leaf in leaves]


def test_what_cannot_be_used_is_named(rig_of):
    pair = camera("/left/image", "l") | camera("/right/image", "r")
    broken = make.tf(("l", "r", np.eye(4)))
    broken.transforms[0].transform.rotation.w = 0.0
    rig = rig_of(pair | {"/tf_static": broken, "/gyro/sample": make.imu(1, accel=(0, 0, 0))})
    assert names(rig) == ["/left/image"]
    assert "from l to r: its quaternion has the length 0" in rig.warnings[0]
    assert "tells where /right/image is from /left/image, so it is left out" in rig.warnings[1]
    assert "/gyro/sample has only a gyro" in rig.warnings[2]
    with pytest.raises(BagError, match="record /tf_static too, or give --calibration"):
        rig_of(pair, "right=/right/image")
    [blank] = rig_of(camera("/usb_cam/image_raw", "", np.zeros((3, 3)))).uncalibrated
    assert (blank.size, "K and P are empty" in blank.reason) == (SIZE, True)


@pytest.mark.parametrize(
    ("model", "d", "expected", "count"),
    [
        ("plumb_bob", D[:4], "radtan", 4),
        ("plumb_bob", [], "none", 0),
        ("", D, "radtan", 5),
        ("rational_polynomial", [*D, 0, 0, 0], "radtan", 5),
        ("rational_polynomial", [*RATIONAL, 0, 0, 0, 0, 0, 0], "rational", 8),
        ("equidistant", [0.0] * 4, "equidistant", 4),
        ("Kannala Brandt4", [*D[:4], 0], "equidistant", 4),
        ("Inverse Brown Conrady", D, "radtan", 5),
        ("None", [0] * 5, "none", 0),
    ],
)
def test_distortion_models(model, d, expected, count):
    optics = read_optics(make.camera_info(SIZE, K, d, model=model), "image_raw", SIZE)
    assert (optics.distortion_model, list(optics.distortion)) == (expected, d[:count])
    assert optics.remarks == ()


def test_binning_a_region_and_resizing_move_the_intrinsics():
    def optics(size, **info):
        return read_optics(make.camera_info(SIZE, K, **info), "image_raw", size)

    assert_near(optics((48, 32), binning=2).intrinsics, (40, 40.5, 23.25, 15.25))
    assert_near(optics((40, 20), roi=(10, 20, 40, 20)).intrinsics, (80, 81, 37, 11))
    assert_near(optics((192, 128)).intrinsics, (160, 162, 94.5, 62.5))
    assert "taken to be resized" in optics((192, 128)).remarks[0]
    assert "first 8 of its 9" in optics(SIZE, d=[*RATIONAL, 0.1]).remarks[0]
    with pytest.raises(ValueError, match="for 96x64 images, and these are 96x48"):
        optics((96, 48))
    with pytest.raises(ValueError, match="'Ftheta' is not plumb_bob"):
        optics(SIZE, d=D, model="Ftheta")


@given(
    st.lists(st.tuples(vectors, vectors, st.integers(0), st.booleans()), max_size=8), st.randoms()
)
def test_any_tree_in_any_order_and_direction_gives_its_transforms(nodes, random):
    places, links = [np.eye(4)], []
    for rotation, position, parent, is_reversed in nodes:
        a, b = (parent % len(places), len(places))[:: -1 if is_reversed else 1]
        places.append(rigid(rotation, position))
        links.append(make.stamped_transform(f"/f{a}", f"f{b}", inv(places[a]) @ places[b]))
    random.shuffle(links)
    tree = FrameTree()
    for link in links:
        tree.add_stamped(link)
    a, b = (random.randrange(len(places)) for _ in range(2))
    assert_near(tree.lookup(f"f{a}", f"f{b}"), inv(places[a]) @ places[b])
    assert tree.lookup(f"f{a}", "elsewhere") is None


@given(
    st.dictionaries(st.integers(0, 34), st.floats(), max_size=6),
    st.sampled_from(["image_raw", "image_rect"]),
    st.tuples(*[st.sampled_from([0, 1, 64, 96, 2**32 - 1])] * 5),
)
def test_any_camera_info_gives_finite_optics_or_a_refusal(changes, leaf, integers):
    numbers = np.concatenate([K, TURNS[0], projection(K_RECTIFIED, BASELINE), D], axis=None)
    numbers[list(changes)] = list(changes.values())
    k, r, p, d = np.split(numbers, [9, 18, 30])
    info = make.camera_info(SIZE, k, d, r, p, binning=integers[0], roi=integers[1:])
    with suppress(ValueError):
        optics = read_optics(info, leaf, SIZE)
        assert np.isfinite([*optics.intrinsics, *optics.distortion, *optics.centre]).all()
        assert_near(optics.rectified_from_raw @ optics.rectified_from_raw.T, np.eye(3))


@given(st.binary(max_size=8).filter(lambda stray: b"\xff" not in stray))
def test_a_jpegs_size_is_found_behind_stray_bytes(stray):
    jpeg = b"\xff\xd8\xff\xe0\0\4ab" + stray + b"\xff\xc0\0\x11\x08\0\x40\0\x60"
    assert compressed_size(jpeg) == SIZE
    with pytest.raises(ValueError, match="damaged"):
        compressed_size(jpeg[:-1])
