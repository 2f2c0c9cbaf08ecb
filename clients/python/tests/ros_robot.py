"""A robot's other nodes: drivers that play a EuRoC folder, and listeners. See ros_namespace.py."""

import array
import json
import signal
import subprocess
import sys
import threading
from collections import defaultdict
from pathlib import Path

import numpy as np
import rclpy
import yaml
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from PIL import Image as Picture
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, Imu, NavSatFix
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from otolith.geometry import Pose

from bags import Messages, read_table
from programs import OTOLITH, PATIENCE_S, run_otolith, wait_for

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Robot:
    def __init__(self, folder):
        rclpy.init()
        self.node = rclpy.create_node("robot")
        self.heard = defaultdict(list)
        self.process = None
        self._log = Path(folder) / "node.txt"
        self._publishers = {}
        self._subscriptions = []
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._stopped = False
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()
        self.listen(DiagnosticArray, "/diagnostics")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            print(self.log())
        self._stopped = True
        self._thread.join()
        self.node.destroy_node()
        rclpy.shutdown()

    def start(self, remaps=(), **parameters):
        """A double underscore in a parameter's name is a dot."""
        command = [sys.executable, "-m", "otolith.node", "--ros-args"]
        for name, value in ({"program": OTOLITH} | parameters).items():
            command += ["-p", f"{name.replace('__', '.')}:={value}"]
        for remap in remaps:
            command += ["-r", remap]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(PATIENCE_S)

    def log(self):
        return self._log.read_text()

    def wait_for(self, condition):
        def checked():
            assert self.process.poll() is None, "the node has ended"
            return condition()

        return wait_for(checked)

    def listen(self, kind, topic, take=None):
        take = take or (lambda message: self.heard[topic].append(message))
        self._subscriptions.append(self.node.create_subscription(kind, topic, take, 1000))

    def offer(self, messages):
        """Each is (topic, message), as elsewhere."""
        for topic, message in messages:
            if topic not in self._publishers:
                qos = LATCHED if topic == "/tf_static" else qos_profile_sensor_data
                self._publishers[topic] = self.node.create_publisher(type(message), topic, qos)

    def publish(self, messages):
        for topic, message in messages:
            self._publishers[topic].publish(message)

    def wait_for_subscribers(self, messages):
        for topic, _ in messages:
            self.wait_for(self._publishers[topic].get_subscription_count)

    def wait_until_fed(self, messages):
        self.wait_for(lambda: "feeding a pipeline" in self.log())
        self.wait_for_subscribers(messages)
        # Discovery is in order, so once the diagnostics come, the other publishers know us too.
        self.wait_for(lambda: self.heard["/diagnostics"])

    def has_delivered_transforms(self):
        return self._publishers["/tf_static"].wait_for_all_acked(Duration(seconds=1))

    def diagnosis(self, condition):
        """The next one that meets the condition, and its values."""
        heard, begin = self.heard["/diagnostics"], len(self.heard["/diagnostics"])
        status = self.wait_for(
            lambda: next(filter(condition, (each.status[0] for each in heard[begin:])), None)
        )
        return status, {each.key: each.value for each in status.values}

    def call(self, service):
        client = self.node.create_client(Trigger, f"/otolith/{service}")
        self.wait_for(client.service_is_ready)
        answer = client.call_async(Trigger.Request())
        self.wait_for(answer.done)
        return answer.result()

    def _spin(self):
        while not self._stopped:
            self._executor.spin_once(timeout_sec=0.1)


class Recording:
    """A EuRoC folder as a driver's messages. Each sensor's frame has the name of its folder."""

    def __init__(self, folder, compressed=False):
        self.folder = Path(folder)
        self._mav0 = self.folder / "mav0"
        self._compressed = compressed
        self.stamps = [stamp for stamp, _ in self._table("cam0")]

    def sensor(self, name):
        return yaml.safe_load((self._mav0 / name / "sensor.yaml").read_text())

    def imu_from(self, name):
        return np.reshape(self.sensor(name)["T_BS"]["data"], (4, 4)).astype(float)

    def truth(self):
        """world_from_imu by stamp."""
        rows = {
            t: np.array(cells, float) for t, cells in self._table("state_groundtruth_estimate0")
        }
        return {t: Pose(row[:3], row[[4, 5, 6, 3]]).matrix for t, row in rows.items()}

    def camera_info(self, name):
        sensor = self.sensor(name)
        fx, fy, cx, cy = map(float, sensor["intrinsics"])
        return CameraInfo(
            header=header(0, name),
            width=sensor["resolution"][0],
            height=sensor["resolution"][1],
            distortion_model="plumb_bob",
            d=list(map(float, sensor["distortion_coefficients"])),
            k=[fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0],
        )

    def steps(self, topics, count=None):
        """For each frame, the samples up to just after it and then its images.

        `topics` has a sensor's folder for each topic.
        """
        makers = {"imu0": _imu, "wheel0": _wheel, "gnss0": _fix}
        samples = sorted(
            (stamp, topic, name, cells)
            for topic, name in topics.items()
            if name in makers
            for stamp, cells in self._table(name)
        )
        cameras = {t: dict(self._table(name)) for t, name in topics.items() if name not in makers}
        taken = 0
        for frame_ns in self.stamps[:count]:
            step = []
            while taken < len(samples) and samples[taken][0] <= frame_ns + 11_000_000:
                stamp, topic, name, cells = samples[taken]
                step.append((topic, makers[name](header(stamp, name), list(map(float, cells)))))
                taken += 1
            for topic, files in cameras.items():
                file = self._mav0 / topics[topic] / "data" / files[frame_ns][0]
                step.append((topic, self._image(header(frame_ns, topics[topic]), file)))
            yield step

    def _table(self, name):
        return read_table(self._mav0 / name / "data.csv")

    def _image(self, head, file):
        if self._compressed:
            data = array.array("B", file.read_bytes())
            return CompressedImage(header=head, format=file.suffix[1:], data=data)
        with Picture.open(file) as picture:
            (width, height), data = picture.size, array.array("B", picture.convert("L").tobytes())
        return Image(
            header=head, width=width, height=height, step=width, encoding="mono8", data=data
        )


def play(robot, client, steps):
    """Each frame is published once the estimator has taken the one before, so none is dropped."""
    taken = client.status().estimator.frames
    for step in steps:
        robot.publish(step)
        taken += 1
        robot.wait_for(lambda wanted=taken: client.status().estimator.frames >= wanted)


def error_of(odometry, truth, folder):
    """The absolute trajectory error of these messages."""
    lines = []
    for each in odometry:
        stamp, p, q = each.header.stamp, each.pose.pose.position, each.pose.pose.orientation
        lines.append(f"{stamp.sec}.{stamp.nanosec:09} {p.x} {p.y} {p.z} {q.x} {q.y} {q.z} {q.w}\n")
    (folder / "heard.tum").write_text("".join(lines))
    return json.loads(run_otolith("eval", folder / "heard.tum", truth, "--json"))["ate_m"]


def header(stamp_ns, frame=""):
    sec, nanosec = divmod(stamp_ns, 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def static_tf(*links):
    """Each link is (parent, child, parent_from_child)."""
    transforms = []
    for parent, child, matrix in links:
        stamped = TransformStamped(header=header(0, parent), child_frame_id=child)
        source = Messages("ros2").transform(matrix)
        for part, axes in (("translation", "xyz"), ("rotation", "xyzw")):
            for axis in axes:
                setattr(
                    getattr(stamped.transform, part), axis, getattr(getattr(source, part), axis)
                )
        transforms.append(stamped)
    message = TFMessage()
    message.transforms = transforms
    return "/tf_static", message


def _imu(head, values):
    message = Imu(header=head)
    w, a = message.angular_velocity, message.linear_acceleration
    w.x, w.y, w.z, a.x, a.y, a.z = values[:6]
    return message


def _wheel(head, values):
    message = Odometry(header=head, child_frame_id=head.frame_id)
    message.header.frame_id = "wheel_odom"
    v = message.twist.twist.linear
    v.x, v.y, v.z, message.twist.twist.angular.z = values
    return message


def _fix(head, values):
    message = NavSatFix(header=head, position_covariance_type=2)
    message.status.status = 0
    message.latitude, message.longitude, message.altitude = values[:3]
    message.position_covariance = np.diag(np.square(values[3:6])).ravel()
    return message
