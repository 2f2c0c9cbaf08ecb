"""What a pipeline costs in operation: each link's bandwidth, the time that a restart takes, and the
lag and memory under too much input. It prints figures, and asserts none.

    PYTHONPATH=tests/system:clients/python/tests build/python/bin/python \\
        tests/benchmarks/operations.py RECORDING
"""

import signal
import statistics
import sys
import tempfile
import time
from pathlib import Path

import otolith

from recordings import otolith as run_program
from recordings import summary
from services import Services


def measure_links(recording, folder):
    with Services(folder, recording, wired=True) as services:
        seconds = services.wait_for_end().elapsed_s
    for link, wire in services.wires.items():
        print(f"{link}: {8e-6 * wire.carried / seconds:.2f} Mbit/s")


def measure_restarts(recording, folder):
    services = Services(folder, recording)
    services.arguments["ingest"].remove("--rate=max")
    with services:
        seconds = []
        for _ in range(5):
            services.wait_until(lambda status: status.checkpoints.saved >= 2)
            begin = time.monotonic()
            services.stop("estimator", signal.SIGKILL)
            services.start("estimator")
            services.wait_until(lambda status: status.phase == otolith.Phase.TRACKING)
            services.client.latest_state()
            seconds.append(time.monotonic() - begin)
    print(
        f"SIGKILL to a state: median {statistics.median(seconds):.2f} s, most {max(seconds):.2f} s"
    )


def measure_pace(recording, folder, rate):
    run_program("run", recording, "--out", folder, "--listen=127.0.0.1:0", f"--rate={rate}")
    return summary(folder)


def measure_overload(recording, folder):
    fastest = measure_pace(recording, folder, "max")
    speed = fastest["duration_s"] / fastest["wall_s"]
    for rate in (1, 3 * speed):
        result = measure_pace(recording, folder, rate)
        usage = result["processes"]
        print(
            f"rate {rate:.1f}: {sum(one['cpu_s'] for one in usage) / result['wall_s']:.2f} cores,"
            f" {result['frames_dropped']} of {result['frames']} frames dropped,"
            f" ended {result['wall_s'] - result['duration_s'] / rate:.2f} s late,"
            f" at most {max(one['peak_memory_mb'] for one in usage):.0f} MB,"
            f" ATE {result.get('ate_m', float('nan')):.3f} m"
        )


if __name__ == "__main__":
    for measure in (measure_links, measure_restarts, measure_overload):
        with tempfile.TemporaryDirectory() as scratch:
            measure(sys.argv[1], Path(scratch))
