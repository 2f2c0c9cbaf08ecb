"""The ROS messages that the node publishes."""

import array

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from otolith.geometry import Array
from otolith.ros.odometry import BaseOdometry
from otolith.ros.topics import Message


def header(stamp_ns: int, frame: str) -> Message:
    sec, nanosec = divmod(stamp_ns, 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def odometry(head: Message, child: str, base: BaseOdometry) -> Message:
    message = Odometry(header=head, child_frame_id=child)
    p, q = message.pose.pose.position, message.pose.pose.orientation
    p.x, p.y, p.z = base.odom_from_base.position.tolist()
    q.x, q.y, q.z, q.w = base.odom_from_base.quaternion_xyzw.tolist()
    v, w = message.twist.twist.linear, message.twist.twist.angular
    v.x, v.y, v.z, w.x, w.y, w.z = base.twist.tolist()
    message.pose.covariance = base.pose_covariance.ravel()
    message.twist.covariance = base.twist_covariance.ravel()
    return message


def transform(of: Message) -> Message:
    """The pose of an Odometry, for /tf."""
    stamped = TransformStamped(header=of.header, child_frame_id=of.child_frame_id)
    t, p = stamped.transform.translation, of.pose.pose.position
    t.x, t.y, t.z = p.x, p.y, p.z
    stamped.transform.rotation = of.pose.pose.orientation
    message = TFMessage()
    message.transforms = [stamped]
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
