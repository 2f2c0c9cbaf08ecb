"""The command `otolith-ros`, which is also `python3 -m otolith.node`."""

import sys
from typing import Final

_BAD_INPUT: Final = 2

_USAGE: Final = """\
usage: otolith-ros [--ros-args [-p NAME:=VALUE]... [-r TOPIC:=TOPIC]... [--params-file FILE]]

A ROS 2 node that runs Otolith on left/image, right/image and imu, and publishes ~/odometry and tf.
docs/ros.md lists its topics, services and parameters."""


def main() -> int:
    if sys.argv[1:2] in (["-h"], ["--help"]):
        print(_USAGE)
        return 0
    if sys.argv[1:2] not in ([], ["--ros-args"]):
        print(_USAGE, file=sys.stderr)
        return _BAD_INPUT
    try:
        from otolith.node import bridge
    except ImportError as error:
        print(
            f"otolith-ros: this needs ROS 2 ({error}); source its setup.bash, and use the Python "
            "that it was built for",
            file=sys.stderr,
        )
        return _BAD_INPUT
    return bridge.run(sys.argv)
