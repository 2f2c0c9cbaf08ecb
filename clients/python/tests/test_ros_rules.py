"""The parts of the ROS node that need no ROS."""

import dataclasses
import xml.etree.ElementTree as ElementTree
from importlib import metadata

import numpy as np
import pytest

from otolith import Health, MapPose, Pose, State
from otolith.node.laps import Lap, Laps
from otolith.node.parameters import SetupError, read_parameters
from otolith.ros.odometry import base_in_map, base_odometry, origin_at, pose_of

from programs import REPOSITORY, run_python

S = 10**9


def rigid(turn, position=(0, 0, 0)):
    angle = np.linalg.norm(turn)
    axis = np.divide(turn, angle or 1)
    return Pose(
        np.array(position, float), np.r_[np.sin(angle / 2) * axis, np.cos(angle / 2)]
    ).matrix


def small_turn(rotation):
    return (rotation - rotation.T)[[2, 0, 1], [1, 2, 0]] / 2


def some_state(covariance):
    pose = pose_of(rigid([0.9, -1.7, 0.4], [3, -2, 1]))
    velocity, turn_rate, zero = np.array([1.5, -0.7, 0.3]), np.array([0.4, 0.9, -1.1]), np.zeros(3)
    return State(0, pose, velocity, turn_rate, zero, zero, covariance, 0, 0, 0, Health.GOOD, None)


BODY_FROM_BASE = rigid([-0.5, 1.1, 2.0], [0.4, -0.8, 0.3])
ODOM_FROM_WORLD = rigid([0, 0, 0.8], [1, 2, 3])


def test_twist_is_the_bases_own_motion():
    state, step_s = some_state(np.eye(15)), 1e-7
    later = state.world_from_body.matrix @ rigid(state.angular_velocity_radps * step_s)
    later[:3, 3] += state.velocity_mps * step_s
    base = base_odometry(state, BODY_FROM_BASE, ODOM_FROM_WORLD)
    moved = np.linalg.inv(base.odom_from_base.matrix) @ ODOM_FROM_WORLD @ later @ BODY_FROM_BASE
    assert base.twist == pytest.approx(np.r_[moved[:3, 3], small_turn(moved)] / step_s, abs=1e-5)


def test_covariances_are_those_of_sampled_errors():
    random = np.random.default_rng(1)
    root = 1e-4 * random.normal(size=(15, 15)) * random.uniform(0.1, 1, (15, 1))
    state, gyro_sigma = some_state(root @ root.T), 2e-4
    base = base_odometry(state, BODY_FROM_BASE, ODOM_FROM_WORLD, gyro_sigma**2)
    errors = []
    for _ in range(3000):
        error = root @ random.normal(size=15)
        pose = state.world_from_body.matrix @ rigid(error[3:6])
        pose[:3, 3] += error[:3]
        true = dataclasses.replace(
            state,
            world_from_body=pose_of(pose),
            velocity_mps=state.velocity_mps + error[6:9],
            angular_velocity_radps=state.angular_velocity_radps
            - random.normal(error[9:12], gyro_sigma),
        )
        other = base_odometry(true, BODY_FROM_BASE, ODOM_FROM_WORLD)
        a, b = other.odom_from_base, base.odom_from_base
        turn = small_turn(a.rotation @ b.rotation.T)  # About odom's axes.
        errors.append(np.r_[a.position - b.position, turn, other.twist - base.twist])
    errors = np.array(errors)
    for sample, stated in (
        (errors[:, :6], base.pose_covariance),
        (errors[:, 6:], base.twist_covariance),
    ):
        whitened = np.linalg.solve(np.linalg.cholesky(stated), sample.T)
        assert np.cov(whitened) == pytest.approx(np.eye(6), abs=0.1)


def test_map_to_odom_takes_the_base_to_its_place_in_the_map():
    root = np.random.default_rng(2).normal(size=(15, 15))
    state, map_from_world = some_state(root @ root.T), rigid([0.01, -0.02, -2.1], [7, -5, 0.4])
    map_from_body = map_from_world @ state.world_from_body.matrix
    located = MapPose(pose_of(map_from_body), pose_of(map_from_world), state.covariance[:6, :6])
    odom_from_base = base_odometry(state, BODY_FROM_BASE, ODOM_FROM_WORLD).odom_from_base
    base = base_in_map(located, BODY_FROM_BASE, odom_from_base)
    assert base.map_from_base.matrix == pytest.approx(map_from_body @ BODY_FROM_BASE)
    assert base.map_from_odom.matrix @ ODOM_FROM_WORLD == pytest.approx(map_from_world)
    # The map's covariance is laid out as a state's would be, were the map its world.
    in_map = dataclasses.replace(state, world_from_body=located.map_from_body)
    expected = base_odometry(in_map, BODY_FROM_BASE, np.eye(4)).pose_covariance
    assert base.covariance == pytest.approx(expected)


@pytest.mark.parametrize(
    "turn", [[0, 0, 0], [np.pi, 0, 0], [0, np.pi, 0], [0, 0, np.pi], [1, 2, 3]]
)
def test_any_rotation_has_its_quaternion(turn):
    assert pose_of(rigid(turn, [1, 2, 3])).matrix == pytest.approx(rigid(turn, [1, 2, 3]))


def test_odom_is_level_and_begins_at_the_base():
    world_from_base = rigid([0, 0, 2], [4, 5, 6]) @ rigid([0, 0.3, 0]) @ rigid([0.2, 0, 0])
    tilt = rigid([0, 0.3, 0]) @ rigid([0.2, 0, 0])
    assert origin_at(world_from_base) @ world_from_base == pytest.approx(tilt)


def heard_until(end_s):
    laps = Laps()
    assert all(laps.admit(each, t * S) for t in range(100, end_s + 1) for each in ("imu", "left"))
    return laps


@pytest.mark.parametrize("bad_s", [0, 100, 10**6])
def test_one_bad_stamp_begins_no_lap(bad_s):
    laps = heard_until(110)
    laps.admit("imu", bad_s * S)
    assert all(laps.admit("imu", t * S) for t in range(111, 115))
    assert laps.lap == Lap()


def test_each_lap_follows_the_last_and_leaves_out_its_stragglers():
    laps, end_ns = heard_until(110), 110 * S
    for _ in range(3):
        assert not laps.admit("imu", 100 * S)
        assert laps.admit("imu", 101 * S)
        lap = laps.lap
        assert end_ns < lap.begin_ns < 100 * S + lap.offset_ns < end_ns + 60 * S
        assert not laps.admit("left", 110 * S)
        assert all(laps.admit(each, t * S) for t in range(102, 111) for each in ("left", "imu"))
        assert laps.lap == lap
        end_ns = 110 * S + lap.offset_ns


def test_parameters_take_what_a_launch_file_can_give():
    given = {"calibration": "a.yaml", "sensor_calibration": "", "rig_wait_s": 2, "topics.imu": "/i"}
    given |= {"settings.estimator.find_camera_rotation": True, "use_sim_time": True}
    parameters = read_parameters(given)
    assert (parameters.calibration, parameters.sensor_calibration) == (["a.yaml"], [])
    assert (parameters.rig_wait_s, parameters.topics) == (2.0, {"imu": "/i"})
    assert parameters.settings == {"estimator.find_camera_rotation": "true"}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"base_frme": "a"}, "did you mean base_frame"),
        ({"topics.lef": "a"}, "did you mean topics.left"),
        ({"publish_tf": "yes please"}, "must be true or false"),
        ({"path_length": True}, "must be a whole number"),
        ({"path_length": 0}, "from 1 to"),
        ({"rig_wait_s": float("nan")}, "0 or more"),
        ({"odometry_rate": "fast"}, "frame or imu"),
        ({"base_frame": "odom"}, "two different"),
        ({"server": "a:1", "settings.a": 1}, "joins a running one"),
        ({"server": "a:1", "map": "lab.map"}, "joins a running one"),
        ({"localize": True}, "needs the parameter map"),
        ({"map_frame": ""}, "map_frame must be"),
        ({"map": "lab.map", "odom_frame": "map"}, "map_frame must be"),
    ],
)
def test_bad_parameters_are_named(given, message):
    with pytest.raises(SetupError, match=message):
        read_parameters(given)


def test_the_map_frame_yields_to_a_frame_of_the_same_name():
    assert read_parameters({}).has_map_frame
    assert not read_parameters({"odom_frame": "map"}).has_map_frame
    assert not read_parameters({"map": "lab.map", "map_frame": "none"}).has_map_frame


def test_without_ros_the_command_says_so():
    code = "import sys; sys.modules['rclpy'] = None; import otolith.node.__main__"
    result = run_python("-c", code)
    assert result.returncode == 2
    assert "this needs ROS 2" in result.stderr


def test_the_launch_file_gives_the_node_its_defaults():
    folder = REPOSITORY / "clients/ros"
    launch = ElementTree.parse(folder / "launch/otolith.launch.xml").getroot()
    values = {f"$(var {each.get('name')})": each.get("default") for each in launch.iter("arg")}
    node = launch.find("node")
    given = {each.get("name"): values[each.get("value")] for each in node.findall("param[@name]")}
    given = {name: {"true": True, "false": False}.get(v, v) for name, v in given.items()}
    parameters = read_parameters(given)
    assert not any(parameters.topics.values())
    assert dataclasses.replace(parameters, topics={}) == read_parameters({})
    package = ElementTree.parse(folder / "package.xml")
    assert package.findtext("name") == node.get("pkg")
    assert package.findtext("version") == metadata.version("otolith")
