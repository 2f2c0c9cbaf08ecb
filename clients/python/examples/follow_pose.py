"""Prints each frame's position and its uncertainty, until the source ends.

otolith run demo --out out/demo &
python3 follow_pose.py
"""

import argparse
import sys

import numpy as np

import otolith


def follow(client: otolith.Client) -> None:
    for state in client.states():
        x, y, z = state.world_from_body.position
        sigma_m = np.sqrt(np.trace(state.covariance[:3, :3]))
        print(
            f"{state.timestamp_ns} {x:8.3f} {y:8.3f} {z:8.3f} m"
            f"  sigma {sigma_m:.3f} m  {state.health.name.lower()}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Follows the pose of a running estimator.")
    parser.add_argument("--server", default="127.0.0.1:50051", metavar="ADDRESS")
    options = parser.parse_args()
    try:
        with otolith.Client(options.server) as client:
            follow(client)
    except otolith.OtolithError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
