"""otolith-ros between real rclpy nodes and a real pipeline. Each test has a network of its own."""

import functools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from otolith import Input, Pose
from otolith.bag.conversion import stamp_of

import ros_namespace
from programs import OTOLITH, PATIENCE_S, connect, run_otolith, served_demo, small_simulation
from test_ros_rules import rigid

if ros_namespace.is_inside():
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry
    from nav_msgs.msg import Path as PathMessage
    from rosgraph_msgs.msg import Clock
    from sensor_msgs.msg import PointCloud2
    from tf2_msgs.msg import TFMessage

    from ros_robot import Recording, Robot, error_of, header, play, static_tf

SERVER = "127.0.0.1:50051"
ODOMETRY = "/otolith/odometry"
MAP_POSE = "/otolith/map_pose"
IMU_FROM_BASE = rigid([0.3, -0.2, 1.2], [-0.5, 0.3, -0.4])
MH_01 = Path(os.environ.get("OTOLITH_DATA", "/absent")) / "euroc_mh01_stereo"


def in_namespace(test):
    @functools.wraps(test)
    def run(**fixtures):
        if ros_namespace.is_inside():
            return test(**fixtures)
        if obstacle := ros_namespace.obstacle():
            pytest.skip(obstacle)
        command = [
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "--tb=short",
            "--noconftest",
            "-p",
            "no:cacheprovider",
        ]
        command += ["--disable-plugin-autoload", f"--basetemp={fixtures['tmp_path']}/inside"]
        result = ros_namespace.run([*command, f"{__file__}::{test.__name__}"])
        assert result.returncode == 0
        return None

    return run


def simulate(folder, duration_s, *settings, compressed=False):
    run_otolith("simulate", "--out", folder / "flight", *small_simulation(duration_s, *settings))
    return Recording(folder / "flight", compressed)


def numbers(vector, axes="xyz"):
    return np.array([getattr(vector, axis) for axis in axes])


def matrix(pose):
    return Pose(numbers(pose.position), numbers(pose.orientation, "xyzw")).matrix


def link_matrix(stamped):
    transform = stamped.transform
    return Pose(numbers(transform.translation), numbers(transform.rotation, "xyzw")).matrix


def hear_until(robot, stamp_ns):
    heard = robot.heard[ODOMETRY]
    robot.wait_for(lambda: heard and abs(stamp_of(heard[-1]) - stamp_ns) < 20_000_000)
    return list(heard)


def check_against_truth(heard, recording, imu_from_base):
    """Poses and twists are of the base, in a level frame that begins where the base does."""
    truth = recording.truth()
    stamps = np.array(list(truth))
    bases = np.array(list(truth.values())) @ imu_from_base
    rows = [np.abs(stamps - stamp_of(each)).argmin() for each in heard]
    start = bases[rows[0]]
    yaw = np.arctan2(start[1, 0], start[0, 0])
    odom_from_world = np.linalg.inv(rigid([0, 0, yaw], start[:3, 3]))
    assert np.linalg.norm(bases[rows[-1], :3, 3] - start[:3, 3]) > 0.5
    for message, row in zip(heard, rows, strict=True):
        assert matrix(message.pose.pose) == pytest.approx(odom_from_world @ bases[row], abs=0.05)
        if 0 < row < len(stamps) - 1:
            rate = np.linalg.inv(bases[row]) @ (bases[row + 1] - bases[row - 1])
            rate /= (stamps[row + 1] - stamps[row - 1]) / 1e9
            twist = message.twist.twist
            assert numbers(twist.linear) == pytest.approx(rate[:3, 3], abs=0.1)
            assert numbers(twist.angular) == pytest.approx(rate[[2, 0, 1], [1, 2, 0]], abs=0.05)


def check_covariance(message, state):
    """Against the estimator's own, by moving its state along each error."""
    world_from_body = state.world_from_body.matrix
    odom_from_base = matrix(message.pose.pose)
    odom_from_world = odom_from_base @ np.linalg.inv(world_from_body @ IMU_FROM_BASE)
    columns = []
    for error in 1e-6 * np.eye(6):
        moved = world_from_body @ rigid(error[3:])
        moved[:3, 3] += error[:3]
        moved = odom_from_world @ moved @ IMU_FROM_BASE
        turn = moved[:3, :3] @ odom_from_base[:3, :3].T
        columns.append(np.r_[(moved - odom_from_base)[:3, 3], turn[[2, 0, 1], [1, 2, 0]]] / 1e-6)
    expected = np.transpose(columns) @ state.covariance[:6, :6] @ np.array(columns)
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    stated = message.pose.covariance.reshape(6, 6)
    assert stated / scale == pytest.approx(expected / scale, abs=1e-3)
    # The gyro's noise density is 2e-4, at 200 Hz.
    assert (message.twist.covariance[21::7] > 0.99 * 2e-4**2 * 200).all()


def check_overview(robot, heard):
    def newest(topic):
        messages = robot.heard[topic]
        robot.wait_for(lambda: messages and messages[-1].header == heard[-1].header)
        return messages[-1]

    path = newest("/otolith/path")
    poses = {stamp_of(each): each.pose.pose for each in heard}
    assert len(path.poses) == 7
    assert all(each.pose == poses[stamp_of(each)] for each in path.poses)
    assert stamp_of(heard[-1]) - stamp_of(path.poses[-1]) <= 100_000_000

    transforms = robot.heard["/tf"]
    robot.wait_for(lambda: len(transforms) == len(heard))
    for message, odometry in zip(transforms, heard, strict=True):
        (stamped,) = message.transforms
        assert (stamped.header, stamped.child_frame_id) == (odometry.header, "base_link")
        assert stamped.transform.rotation == odometry.pose.pose.orientation
        assert (numbers(stamped.transform.translation) == matrix(odometry.pose.pose)[:3, 3]).all()
    return np.frombuffer(newest("/otolith/landmarks").data, "<f4").reshape(-1, 3)


@in_namespace
def test_one_command_runs_a_drivers_rig(tmp_path):
    recording = simulate(tmp_path, 3, "rest_s=0.5", "wheel=full")
    topics = {"/cam/l/image": "cam0", "/right/image": "cam1", "/imu": "imu0", "/odom": "wheel0"}
    steps = list(recording.steps(topics))
    infos = [("/cam/l/camera_info", recording.camera_info("cam0"))]
    infos += [("/right/camera_info", recording.camera_info("cam1"))]
    transforms = [static_tf(("base_link", "imu0", np.linalg.inv(IMU_FROM_BASE)))]
    sensors = ("cam0", "cam1", "wheel0")
    transforms += [static_tf(*(("imu0", each, recording.imu_from(each)) for each in sensors))]
    clock = [("/clock", Clock(clock=header(77 * 10**9).stamp))]

    with Robot(tmp_path) as robot, connect(SERVER) as client:
        robot.offer(steps[1] + infos + transforms + clock)
        robot.publish(transforms)  # Before the node is there.
        robot.listen(Odometry, ODOMETRY)
        robot.listen(TFMessage, "/tf")
        robot.listen(PathMessage, "/otolith/path")
        robot.listen(PointCloud2, "/otolith/landmarks")
        robot.start(
            ["left/image:=/cam/l/image"],
            topics__wheel="/odom",
            out=tmp_path / "out",
            path_length=7,
            rig_wait_s=PATIENCE_S,
            use_sim_time=True,
            settings__estimator__history_s=500,
        )
        robot.diagnosis(lambda each: each.message.startswith("waiting for /cam/l/image"))
        assert not robot.call("reset").success
        robot.wait_for_subscribers(steps[1] + infos + clock)
        robot.publish(steps[1] + infos + clock)
        robot.wait_until_fed(steps[1])
        assert "by /cam/l/camera_info" in robot.log()
        play(robot, client, steps)

        heard = hear_until(robot, recording.stamps[-1])
        assert len(heard) == client.status().poses > 40
        assert {(each.header.frame_id, each.child_frame_id) for each in heard} == {
            ("odom", "base_link")
        }
        check_against_truth(heard, recording, IMU_FROM_BASE)
        state = client.state_at(stamp_of(heard[-1]))
        check_covariance(heard[-1], state)
        cloud = check_overview(robot, heard)
        to_world = state.world_from_body.matrix @ IMU_FROM_BASE
        to_world = to_world @ np.linalg.inv(matrix(heard[-1].pose.pose))
        landmarks = client.window().landmarks.positions
        cloud = cloud @ to_world[:3, :3].T + to_world[:3, 3]
        assert np.median(cloud, axis=0) == pytest.approx(np.nanmedian(landmarks, axis=0), abs=0.3)

        _, values = robot.diagnosis(lambda each: each.message == "tracking")
        assert (values["mode"], values["frames dropped"]) == ("stereo-imu", "0")
        assert stamp_of(robot.heard["/diagnostics"][-1]) == 77 * 10**9
        status = client.status()
        wheel = Pose.from_proto(status.calibration.rig.body_from_wheel).matrix
        assert wheel == pytest.approx(recording.imu_from("wheel0"), abs=1e-9)
        assert status.wheel.used > 10

        # The bag loops.
        robot.heard[ODOMETRY].clear()
        robot.publish(steps[0][:2])
        robot.wait_for(lambda: client.status().epoch == 1)
        robot.publish(steps[0][2:-2])
        play(robot, client, steps[1:])
        check_against_truth(hear_until(robot, recording.stamps[-1]), recording, IMU_FROM_BASE)

        assert robot.call("pause").success
        robot.diagnosis(lambda each: each.message.startswith("paused"))
        assert robot.call("resume").success
        assert not client.status().paused
        assert robot.call("reset").success
        assert client.status().epoch == 2
        assert robot.stop() == 0
    assert json.loads((tmp_path / "out/summary.json").read_text())["resets"] == 2


def located_bases(robot, last_ns):
    """map_from_base by stamp, as tf chains it, and the last map_from_odom."""
    poses, transforms = robot.heard[MAP_POSE], robot.heard["/tf"]
    robot.wait_for(lambda: poses and abs(stamp_of(poses[-1]) - last_ns) < 20_000_000)
    robot.wait_for(lambda: stamp_of(transforms[-1].transforms[0]) == stamp_of(poses[-1]))
    bases = {}
    for message in transforms:
        links = {(each.header.frame_id, each.child_frame_id): each for each in message.transforms}
        odom = links.pop(("odom", "base_link"))
        if links:
            located = links["site", "odom"]
            assert located.header.stamp == odom.header.stamp
            bases[stamp_of(odom)] = link_matrix(located) @ link_matrix(odom)
    assert {each.header.frame_id for each in poses} == {"site"}
    assert list(map(stamp_of, poses)) == list(bases)
    for each in poses:
        assert matrix(each.pose.pose) == pytest.approx(bases[stamp_of(each)], abs=1e-9)
    assert (np.linalg.eigvalsh(poses[-1].pose.covariance.reshape(6, 6)) > 0).all()
    poses.clear()
    transforms.clear()
    return bases, link_matrix(located)


@in_namespace
def test_the_map_frame_outlasts_a_lap_and_the_node(tmp_path):
    recording = simulate(tmp_path, 7, "rest_s=0")
    steps = list(recording.steps({"/left/image": "cam0", "/right/image": "cam1", "/imu": "imu0"}))
    transforms = [static_tf(("imu0", "base_link", IMU_FROM_BASE))]
    file, last_ns = tmp_path / "site.map", recording.stamps[-1]
    given = {"calibration": recording.folder, "map": file, "map_frame": "site"}

    def check(later, first):
        """The base is where it was, though odom begins elsewhere."""
        assert np.linalg.norm(later[1] - first[1]) > 0.3
        for stamp, map_from_base in later[0].items():
            assert map_from_base == pytest.approx(first[0][stamp], abs=0.1)

    with Robot(tmp_path) as robot, connect(SERVER) as client:
        robot.offer(steps[1] + transforms)
        robot.publish(transforms)
        robot.listen(TFMessage, "/tf")
        robot.listen(PoseWithCovarianceStamped, MAP_POSE)
        robot.start(**given)
        robot.wait_until_fed(steps[1])
        robot.wait_for(lambda: robot.has_delivered_transforms() and client.status().HasField("map"))
        play(robot, client, steps)
        first = located_bases(robot, last_ns)
        expected = client.state_at(max(first[0])).map.map_from_body.matrix @ IMU_FROM_BASE
        assert first[0][max(first[0])] == pytest.approx(expected, abs=0.02)
        _, values = robot.diagnosis(lambda each: each.message == "tracking")
        assert (values["map"], values["located"]) == (str(file), "True")

        # The bag loops, to a later place than its beginning.
        robot.publish(steps[30][:2])
        robot.wait_for(lambda: client.status().epoch == 1)
        robot.publish(steps[30][2:-2])
        play(robot, client, steps[31:])
        check(located_bases(robot, last_ns), first)
        assert robot.stop() == 0

        saved = file.read_bytes()
        robot.start(**given, localize=True)
        robot.diagnosis(lambda each: each.message.startswith("waiting"))
        robot.wait_until_fed(steps[1])
        robot.wait_for(lambda: robot.has_delivered_transforms() and client.status().HasField("map"))
        play(robot, client, steps[40:])
        check(located_bases(robot, last_ns), first)
        assert robot.stop() == 0
    assert file.read_bytes() == saved


@in_namespace
def test_it_joins_a_pipeline_with_a_split_imu_and_fixes(tmp_path):
    recording = simulate(tmp_path, 3, "rest_s=0.5", "gnss=true", compressed=True)
    topics = {"/left/image/compressed": "cam0", "/right/image/compressed": "cam1"}
    steps = list(recording.steps(topics | {"/g": "imu0", "/a": "imu0", "/fix": "gnss0"}))
    # The accelerometer has its own axes, and tf places the base only by the camera.
    turn = rigid([0, 0, np.pi / 2])
    for topic, message in (each for step in steps for each in step):
        if topic == "/a":
            a = message.linear_acceleration
            message.header.frame_id, (a.x, a.y) = "accel", (a.y, -a.x)
        elif topic == "/g":
            message.linear_acceleration.z = 0.0
    base_from_camera = np.linalg.inv(IMU_FROM_BASE) @ recording.imu_from("cam0")
    transforms = [static_tf(("imu0", "accel", turn), ("chassis", "cam0", base_from_camera))]
    offered = [each for step in steps[:9] for each in step]
    command = [OTOLITH, "run", "live", "--calibration", recording.folder, "--out", tmp_path / "out"]

    with Robot(tmp_path) as robot, connect(SERVER) as client:
        robot.offer(offered + transforms)
        robot.publish(transforms)
        robot.listen(Odometry, ODOMETRY)
        frames = {"odom_frame": "vio", "base_frame": "chassis", "publish_tf": False}
        robot.start(
            server=SERVER, topics__gyro="g", topics__accel="a", odometry_rate="imu", **frames
        )
        robot.diagnosis(lambda each: SERVER in each.message)  # The pipeline comes second.
        pipeline = subprocess.Popen(command)
        try:
            robot.wait_until_fed(offered + transforms)
            robot.wait_for(robot.has_delivered_transforms)
            play(robot, client, steps)
            heard = hear_until(robot, recording.stamps[-1])
            assert (heard[0].header.frame_id, heard[0].child_frame_id) == ("vio", "chassis")
            assert np.median(np.diff(list(map(stamp_of, heard)))) == 5_000_000
            check_against_truth(heard, recording, IMU_FROM_BASE)
            assert robot.node.count_publishers("/tf") == 0
            with Input(timeout_s=PATIENCE_S) as sensors:
                assert sensors.status().fixes >= 14
            assert robot.stop() == 0
            assert client.is_healthy()
        finally:
            pipeline.terminate()
            pipeline.wait()


@in_namespace
def test_a_pair_without_an_imu_begins_at_the_base(tmp_path):
    recording = simulate(tmp_path, 1.5, "rest_s=0")
    steps = list(recording.steps({"/left/image": "cam0", "/right/image": "cam1"}))
    infos = [("/left/camera_info", recording.camera_info("cam0"))]
    infos += [("/other", recording.camera_info("cam1"))]
    base_from_imu = np.linalg.inv(IMU_FROM_BASE)
    links = [
        ("base_link", each, base_from_imu @ recording.imu_from(each)) for each in ("cam0", "cam1")
    ]
    transforms = [static_tf(*links)]
    with Robot(tmp_path) as robot, connect(SERVER) as client:
        robot.offer(steps[0] + infos + transforms)
        robot.publish(transforms)
        robot.listen(Odometry, ODOMETRY)
        robot.start(topics__imu="none", topics__right_info="/other", rig_wait_s=PATIENCE_S)
        robot.wait_for_subscribers(steps[0] + infos)
        robot.publish(steps[0] + infos)
        robot.wait_until_fed(steps[0])
        play(robot, client, steps)
        heard = hear_until(robot, recording.stamps[-1])
        assert client.status().mode == "stereo"
    truth = recording.truth()
    first, last = (truth[stamp_of(each)] @ IMU_FROM_BASE for each in (heard[0], heard[-1]))
    assert matrix(heard[-1].pose.pose) == pytest.approx(np.linalg.inv(first) @ last, abs=0.05)
    for covariance in heard[-1].pose.covariance, heard[-1].twist.covariance:
        assert (np.linalg.eigvalsh(covariance.reshape(6, 6)) > 0).all()


@in_namespace
def test_it_publishes_a_run_that_it_does_not_feed(tmp_path):
    demo = served_demo(tmp_path, "--paused", "--rate", "max", *small_simulation(1.5))
    with Robot(tmp_path) as robot, demo as address, connect(address) as client:
        transforms = [static_tf(("imu", "base_link", IMU_FROM_BASE))]
        robot.offer(transforms)
        robot.publish(transforms)
        robot.listen(Odometry, ODOMETRY)
        robot.start(server=address, input="none", imu_frame="imu", start_at_origin=False)
        robot.wait_for_subscribers(transforms)
        robot.wait_for(robot.has_delivered_transforms)
        robot.diagnosis(lambda each: each.message == "paused")
        assert robot.call("resume").success
        robot.diagnosis(lambda each: each.message == "finished")
        last = robot.wait_for(lambda: robot.heard[ODOMETRY])[-1]
        expected = client.state_at(stamp_of(last)).world_from_body.matrix @ IMU_FROM_BASE
        assert matrix(last.pose.pose) == pytest.approx(expected, abs=1e-9)


@in_namespace
def test_what_cannot_work_ends_the_node_with_the_reason(tmp_path):
    recording = simulate(tmp_path, 0.1)
    step = next(recording.steps({"/left/image": "cam0", "/imu": "imu0"}))
    info = recording.camera_info("cam0")
    info.k = np.zeros(9)
    step.append(("/left/camera_info", info))
    with Robot(tmp_path) as robot:
        robot.offer(step)

        def refusal():
            assert robot.process.wait(PATIENCE_S) == 2
            assert "Traceback" not in robot.log()
            return robot.log()

        robot.start()
        robot.wait_for_subscribers(step)
        robot.publish(step)
        assert "not calibrated; calibrate the camera" in refusal()
        robot.start(topics__left="/imu")
        assert "/imu has sensor_msgs/msg/Imu, but left needs" in refusal()
        robot.start(calibration=recording.folder, settings__estimator__nonsense=1)
        assert "estimator.nonsense" in refusal()


@pytest.mark.skipif(not MH_01.is_dir(), reason="OTOLITH_DATA names no folder with MH_01")
@in_namespace
def test_mh_01_loses_no_frame_and_no_accuracy(tmp_path):
    recording = Recording(MH_01)
    topics = {"/left/image": "cam0", "/right/image": "cam1", "/imu": "imu0"}
    offered = list(recording.steps(topics, 2))[1]
    with Robot(tmp_path) as robot, connect(SERVER) as client:
        robot.offer(offered)
        robot.listen(Odometry, ODOMETRY)
        robot.start(calibration=MH_01)
        robot.wait_until_fed(offered)
        play(robot, client, recording.steps(topics))
        heard = hear_until(robot, recording.stamps[-1])
        status = client.status()
        robot.diagnosis(lambda each: "base_link, so it is taken to be the IMU" in each.message)
    assert status.estimator.frames == len(recording.stamps)
    assert len(heard) == status.poses > 0.95 * len(recording.stamps)
    assert error_of(heard, MH_01, tmp_path) <= 0.01
