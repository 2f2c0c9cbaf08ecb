"""Feeds cameras, an IMU and wheels to the live input, as a driver would, from a EuRoC folder.

otolith run live --calibration camchain.yaml --calibration imu.yaml --out out/live &
python3 feed_sensors.py MH_01_easy
"""

import argparse
import csv
import heapq
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import otolith


class Row(NamedTuple):
    timestamp_ns: int
    sensor: str
    cells: list[str]


def read_rows(folder: Path, sensor: str) -> Iterator[Row]:
    with (folder / sensor / "data.csv").open(newline="") as file:
        for cells in csv.reader(file):
            if cells and not cells[0].startswith("#"):
                yield Row(int(cells[0]), sensor, cells[1:])


def push(sensors: otolith.Input, folder: Path, row: Row) -> None:
    if row.sensor == "imu0":
        values = [float(cell) for cell in row.cells]
        sensors.push_imu(row.timestamp_ns, values[:3], values[3:6])
    elif row.sensor == "wheel0":
        vx, *others = row.cells  # vy, vz and wz may be empty or left out.
        measured = [float(cell) if cell.strip() else None for cell in others]
        sensors.push_wheel(row.timestamp_ns, float(vx), *measured)
    else:
        # A driver would pass the camera's pixels instead, as a NumPy array.
        image = (folder / row.sensor / "data" / row.cells[0].strip()).read_bytes()
        sensors.push_image(row.timestamp_ns, image, camera=int(row.sensor.removeprefix("cam")))


def feed(sensors: otolith.Input, folder: Path) -> None:
    status = sensors.status()
    names = ["imu0"] if status.rig.HasField("imu_noise") else []
    if names and (folder / "wheel0").is_dir():
        names.insert(0, "wheel0")
    names += [f"cam{number}" for number in status.camera_numbers or range(len(status.rig.cameras))]
    tables = [read_rows(folder, name) for name in names]

    wall_less_sensor_ns = None
    for row in heapq.merge(*tables, key=lambda row: row.timestamp_ns):
        # A lossless pipeline sets the pace itself. A live one expects data as it happens.
        if not status.lossless:
            if wall_less_sensor_ns is None:
                wall_less_sensor_ns = time.monotonic_ns() - row.timestamp_ns
            time.sleep(max(0, row.timestamp_ns + wall_less_sensor_ns - time.monotonic_ns()) / 1e9)
        push(sensors, folder, row)

    taken = sensors.end()
    print(f"fed {taken.images} images and {taken.imu_samples} IMU samples")


def main() -> None:
    parser = argparse.ArgumentParser(description="Feeds a EuRoC folder to `otolith run live`.")
    parser.add_argument("folder", type=Path, help="mav0, or the folder that holds it")
    parser.add_argument("--input", default="127.0.0.1:50052", metavar="ADDRESS")
    options = parser.parse_args()
    mav0 = options.folder / "mav0"
    try:
        with otolith.Input(options.input) as sensors:
            feed(sensors, mav0 if mav0.is_dir() else options.folder)
    except (otolith.OtolithError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
