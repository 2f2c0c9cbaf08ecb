"""Runs a command with ROS on its path, in a network namespace that has only loopback.

ROS announces itself to every network that it finds, so the tests never start it outside of one.
As a program, this is the first process in there: ros_namespace.py COMMAND...
"""

import fcntl
import os
import socket
import struct
import subprocess
import sys
from pathlib import Path

ROS = Path(sys.prefix) / "ros"
STAND_INS = Path(__file__).with_name("ros_stand_ins")

_MARK = "OTOLITH_IN_ROS_NAMESPACE"
_SIOCSIFFLAGS = 0x8914
_IFF_UP = 1


def is_inside():
    return _MARK in os.environ


def obstacle():
    """Why nothing can be run there, or None."""
    if not ROS.is_dir():
        return "ROS's wheels are only for Python 3.11 on x86-64, and check.sh installs them"
    try:
        trial = run(["true"], capture_output=True, text=True)
    except FileNotFoundError:
        return "there is no unshare"
    return f"no network namespace can be made: {trial.stderr}" if trial.returncode else None


def run(command, **options):
    packages = next(ROS.glob("lib/python*/site-packages"))
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("ROS_", "RMW_", "FASTRTPS_"))
    }
    environment |= {
        _MARK: "1",
        "PYTHONPATH": f"{packages}:{STAND_INS}",
        "LD_LIBRARY_PATH": ":".join(map(str, [ROS / "lib", *packages.glob("*.libs")])),
        "AMENT_PREFIX_PATH": str(ROS),
        "ROS_LOG_DIR": "/dev/shm/log",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "FASTDDS_DEFAULT_PROFILES_FILE": str(STAND_INS / "fastdds.xml"),
    }
    unshare = ["unshare", "--map-root-user", "--net", "--mount", sys.executable, __file__]
    return subprocess.run([*unshare, *command], env=environment, **options)


if __name__ == "__main__":
    with socket.socket() as probe:
        fcntl.ioctl(probe, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
    # The middleware's shared memory would reach ROS outside, and outlast a failed test.
    subprocess.run(["mount", "-t", "tmpfs", "tmpfs", "/dev/shm"], check=True)
    os.execvp(sys.argv[1], sys.argv[1:])
