"""Publishes the estimate: odometry, the pose in the map, tf, the path and the landmarks."""

import threading
import time
from collections import deque
from typing import Final

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from tf2_msgs.msg import TFMessage

from otolith.client import Client
from otolith.geometry import Array
from otolith.node import messages
from otolith.node.laps import Lap
from otolith.node.parameters import Parameters
from otolith.node.report import Report
from otolith.ros.frames import inverse
from otolith.ros.odometry import base_in_map, base_odometry, origin_at
from otolith.ros.topics import Message
from otolith.state import Health, State
from otolith.v1.status_pb2 import Status

_DEPTH: Final = 100
# A pipeline that runs already has states before ROS has delivered what places the base.
_JOINING_S: Final = 2.0
# In (rad/s)^2. Without an IMU a state has no variance for its turn rate, and 0 would mean exact.
_TURN_RATE_VARIANCE: Final = 0.1**2
_PATH_STEP_NS: Final = 90_000_000  # Ten poses a second, in spite of jitter.


class Outputs:
    """One thread follows the states. Others may set the attributes, and publish the overview."""

    def __init__(self, node: Node, parameters: Parameters, report: Report) -> None:
        self._parameters = parameters
        self._report = report
        self._odometry = node.create_publisher(Odometry, "~/odometry", _DEPTH)
        self._map_pose = node.create_publisher(PoseWithCovarianceStamped, "~/map_pose", _DEPTH)
        self._tf = (
            node.create_publisher(TFMessage, "/tf", _DEPTH) if parameters.publish_tf else None
        )
        self._path = node.create_publisher(Path, "~/path", 1)
        self._landmarks = node.create_publisher(PointCloud2, "~/landmarks", 1)
        self.lap = Lap()
        self.body_from_base: Array | None = None
        """None while tf does not tell."""
        self.gyro_variance = 0.0
        self.published = 0
        self._lock = threading.Lock()  # For the path and its frame.
        self._poses: deque[Message] = deque(maxlen=parameters.path_length)
        self._odom_from_world: Array = np.eye(4)
        self._world: tuple[str, int, bool] | None = None
        self._epoch: tuple[str, int] | None = None
        self._newest_ns = self._path_ns = -1
        self._placed_by = time.monotonic() + (_JOINING_S if parameters.server else 0)
        self._header: Message | None = None

    def follow(self, client: Client) -> None:
        """Until the stream ends. Raises RpcError."""
        status: Status | None = None
        at_imu_rate = self._parameters.odometry_rate == "imu"
        # The node reports an outage at once, and then wants the newest state, not those missed.
        for state in client.states("imu" if at_imu_rate else "frame", on_outage=lambda _: False):
            if state.skipped:
                text = "the node is behind the estimator, and has missed states"
                self._report.trouble("states missed", text, state.skipped)
            if status is None or state.epoch > status.epoch:
                status = client.status()
            self._publish(state, status)

    def publish_overview(self, client: Client) -> None:
        """The path and the landmarks, for those who listen. Raises RpcError."""
        with self._lock:
            head, poses, odom_from_world = self._header, list(self._poses), self._odom_from_world
        if head is None:
            return
        if self._path.get_subscription_count():
            self._path.publish(Path(header=head, poses=poses))
        if self._landmarks.get_subscription_count():
            points = client.window().landmarks.positions
            points = points[np.isfinite(points).all(axis=1)]
            points = points @ odom_from_world[:3, :3].T + odom_from_world[:3, 3]
            self._landmarks.publish(messages.cloud(head, points))

    def _publish(self, state: State, status: Status) -> None:
        lap, placed, parameters = self.lap, self.body_from_base, self._parameters
        body_from_base = np.eye(4) if placed is None else placed
        if state.health is Health.LOST or state.timestamp_ns < max(lap.begin_ns, lap.offset_ns):
            return
        if placed is None and time.monotonic() < self._placed_by:
            return
        # A stream that is opened again begins with a state that may have been published.
        if self._epoch == (status.run_id, state.epoch) and state.timestamp_ns <= self._newest_ns:
            return
        self._epoch, self._newest_ns = (status.run_id, state.epoch), state.timestamp_ns
        # A loss begins an epoch too, but its world goes on from the last one.
        world = status.run_id, status.epoch - status.losses, placed is None
        has_imu = status.calibration.rig.HasField("imu_noise")
        if self._world != world:
            self._world = world
            self._begin_odom(state.world_from_body.matrix @ body_from_base, has_imu)

        variance = self.gyro_variance if has_imu else _TURN_RATE_VARIANCE
        base = base_odometry(state, body_from_base, self._odom_from_world, variance)
        stamp_ns = state.timestamp_ns - lap.offset_ns
        head = messages.header(stamp_ns, parameters.odom_frame)
        odometry = messages.odometry(head, parameters.base_frame, base)
        self._odometry.publish(odometry)
        links = [(head, parameters.base_frame, base.odom_from_base)]
        if state.map is not None and parameters.has_map_frame:
            located = base_in_map(state.map, body_from_base, base.odom_from_base)
            map_head = messages.header(stamp_ns, parameters.map_frame)
            self._map_pose.publish(messages.map_pose(map_head, located))
            links.append((map_head, parameters.odom_frame, located.map_from_odom))
        if self._tf is not None:
            self._tf.publish(messages.transforms(links))
        self.published += 1
        with self._lock:
            self._header = head
            if not self._poses or state.timestamp_ns - self._path_ns >= _PATH_STEP_NS:
                self._path_ns = state.timestamp_ns
                self._poses.append(messages.stamped_pose(odometry))

    def _begin_odom(self, world_from_base: Array, knows_gravity: bool) -> None:
        with self._lock:
            self._poses.clear()
            self._header = None
            if self._parameters.start_at_origin:
                self._odom_from_world = (origin_at if knows_gravity else inverse)(world_from_base)
