"""The ROS messages that the node publishes."""

import array
from collections.abc import Iterable

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from otolith.geometry import Array, Pose
from otolith.ros.odometry import BaseInMap, BaseOdometry
from otolith.ros.topics import Message


def header(stamp_ns: int, frame: str) -> Message:
    sec, nanosec = divmod(stamp_ns, 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def odometry(head: Message, child: str, base: BaseOdometry) -> Message:
    message = Odometry(header=head, child_frame_id=child)
    _fill(message.pose.pose.position, message.pose.pose.orientation, base.odom_from_base)
    v, w = message.twist.twist.linear, message.twist.twist.angular
    v.x, v.y, v.z, w.x, w.y, w.z = base.twist.tolist()
    message.pose.covariance = base.pose_covariance.ravel()
    message.twist.covariance = base.twist_covariance.ravel()
    return message


def map_pose(head: Message, base: BaseInMap) -> Message:
    message = PoseWithCovarianceStamped(header=head)
    _fill(message.pose.pose.position, message.pose.pose.orientation, base.map_from_base)
    message.pose.covariance = base.covariance.ravel()
    return message


def transforms(links: Iterable[tuple[Message, str, Pose]]) -> Message:
    """For /tf. A link is the parent's header, the child's name and parent_from_child."""
    stamped = []
    for head, child, pose in links:
        stamped.append(link := TransformStamped(header=head, child_frame_id=child))
        _fill(link.transform.translation, link.transform.rotation, pose)
    message = TFMessage()
    message.transforms = stamped
    return message


def stamped_pose(of: Message) -> Message:
    return PoseStamped(header=of.header, pose=of.pose.pose)


def cloud(head: Message, points: Array) -> Message:
    """Of (n, 3) finite points."""
    fields = [
        PointField(name=name, offset=4 * place, datatype=PointField.FLOAT32, count=1)
        for place, name in enumerate("xyz")
    ]
    return PointCloud2(
        header=head,
        height=1,
        width=len(points),
        fields=fields,
        point_step=12,
        row_step=12 * len(points),
        data=array.array("B", points.astype(np.dtype("<f4")).tobytes()),
        is_dense=True,
    )


def _fill(position: Message, rotation: Message, pose: Pose) -> None:
    position.x, position.y, position.z = pose.position.tolist()
    rotation.x, rotation.y, rotation.z, rotation.w = pose.quaternion_xyzw.tolist()
