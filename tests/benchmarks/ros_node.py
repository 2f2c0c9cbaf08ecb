"""What the ROS node adds to the latency, and its CPU: ros_node.py EUROC_FOLDER [FRAMES].

It plays a stereo recording at its own pace twice: straight to the live input, and through the
node as raw images. Run it with build/python/bin/python.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "clients/python/tests"))

from otolith import Input
from otolith.bag.conversion import convert, stamp_of
from otolith.bag.roles import Role

import ros_namespace
from programs import OTOLITH, PATIENCE_S, connect, wait_for

SERVER = "127.0.0.1:50051"
TOPICS = {"/left/image": "cam0", "/right/image": "cam1", "/imu": "imu0"}
ROLES = {"/left/image": Role.LEFT, "/right/image": Role.RIGHT, "/imu": Role.IMU}


def play(steps, send):
    """Each frame is sent after the sample that follows it. Returns when, by its stamp."""
    sent, begin, first_ns = {}, time.monotonic(), stamp_of(steps[0][0][1])
    for step in steps:
        for topic, message in step:
            time.sleep(max(0, begin + (stamp_of(message) - first_ns) / 1e9 - time.monotonic()))
            if topic == "/left/image":
                sent[stamp_of(message)] = time.monotonic()
            send(topic, message)
    time.sleep(1)
    return sent


def latencies_ms(sent, arrived):
    stamps = np.array(list(sent))
    nearest = {int(stamps[np.abs(stamps - t).argmin()]): when for t, when in arrived.items()}
    return {stamp: 1e3 * (when - sent[stamp]) for stamp, when in nearest.items()}


def cpu_s(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def direct(recording, steps, folder):
    command = [OTOLITH, "run", "live", "--calibration", recording.folder, "--out", folder / "out"]
    pipeline = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    arrived = {}
    try:
        with connect(SERVER) as client, Input(timeout_s=PATIENCE_S) as sensors:

            def follow():
                for state in client.states():
                    arrived[state.timestamp_ns] = time.monotonic()

            wait_for(lambda: client.status().mode)
            follower = threading.Thread(target=follow)
            follower.start()
            sent = play(steps, lambda topic, message: sensors.push(convert(message, ROLES[topic])))
            sensors.end()
            follower.join()
    finally:
        pipeline.terminate()
        pipeline.wait()
    return latencies_ms(sent, arrived)


def through_node(recording, steps, folder):
    from nav_msgs.msg import Odometry

    from ros_robot import Robot, error_of

    arrived, heard = {}, []

    def take(message):
        arrived[stamp_of(message)] = time.monotonic()
        heard.append(message)

    with Robot(folder) as robot, connect(SERVER) as client:
        robot.offer(steps[1])
        robot.listen(Odometry, "/otolith/odometry", take)
        robot.start(calibration=recording.folder)
        robot.wait_until_fed(steps[1])
        began_cpu_s, began = cpu_s(robot.process.pid), time.monotonic()
        sent = play(steps, lambda topic, message: robot.publish([(topic, message)]))
        cores = (cpu_s(robot.process.pid) - began_cpu_s) / (time.monotonic() - began - 1)
        frames = client.status().estimator.frames
        robot.stop()
    print(f"frames estimated: {frames} of {len(steps)}")
    print(f"ATE: {error_of(heard, recording.folder, folder):.4f} m")
    print(f"the node's CPU: {cores:.2f} of a core")
    return latencies_ms(sent, arrived)


def main(source, count=None):
    from ros_robot import Recording

    recording = Recording(source)
    steps = list(recording.steps(TOPICS, count and int(count)))
    with tempfile.TemporaryDirectory() as folder:
        without = direct(recording, steps, Path(folder))
        within = through_node(recording, steps, Path(folder))
    added = [within[stamp] - without[stamp] for stamp in within.keys() & without.keys()]
    for name, values in ("direct", without.values()), ("node", within.values()), ("added", added):
        median, high = np.percentile(list(values), [50, 95])
        print(f"latency, {name}: median {median:.1f} ms, 95% {high:.1f} ms")
    print(f"load: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    if ros_namespace.is_inside():
        main(*sys.argv[1:])
    else:
        sys.exit(
            ros_namespace.obstacle() or ros_namespace.run([sys.executable, *sys.argv]).returncode
        )
