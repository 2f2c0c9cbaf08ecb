"""TFMessage, for which PyPI has no wheel.

The middleware carries only compiled types. So a type that nothing else uses takes its place, and
holds each TransformStamped as the middleware serializes it.
"""

import array
import pickle

from geometry_msgs.msg import TransformStamped
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import UInt8MultiArray

TFMessage = UInt8MultiArray


def _read(message):
    return [deserialize_message(each, TransformStamped) for each in pickle.loads(message.data)]


def _write(message, transforms):
    message.data = array.array("B", pickle.dumps(list(map(serialize_message, transforms))))


TFMessage.transforms = property(_read, _write)
