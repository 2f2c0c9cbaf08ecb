"""Copies of recordings to damage, and runs on them."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np

from bags import read_table
from programs import OTOLITH, PATIENCE_S


def otolith(*arguments, **environment):
    """Runs it to its end. Both of its outputs are in `stdout`."""
    return subprocess.run(
        [OTOLITH, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=5 * PATIENCE_S,
        env={**os.environ, "OTOLITH_PYTHON": sys.executable, **environment},
    )


def run(source, out, *arguments):
    """Runs a source losslessly, and gives its trajectory's text."""
    result = otolith("run", source, "--out", out, "--rate=max", "--listen=127.0.0.1:0", *arguments)
    assert result.returncode == 0, result.stdout
    return (out / "trajectory.tum").read_text()


def summary(out):
    return json.loads((out / "summary.json").read_text())


def ate(estimate, truth):
    return json.loads(otolith("eval", estimate, truth, "--json").stdout)["ate_m"]


class Copy:
    """A recording with its own tables and calibration, and links to the original's images."""

    def __init__(self, original, folder):
        self.folder = folder
        self.mav0 = folder / "mav0"
        for sensor in (original / "mav0").iterdir():
            if sensor.is_dir():
                (self.mav0 / sensor.name).mkdir(parents=True)
                for item in sensor.iterdir():
                    link = self.mav0 / sensor.name / item.name
                    link.symlink_to(item) if item.is_dir() else shutil.copyfile(item, link)

    def edit_rows(self, sensor, edit):
        """`edit` takes the rows as lists of cells, and gives the new ones."""
        file = self.mav0 / sensor / "data.csv"
        header, *lines = file.read_text().splitlines()
        rows = edit([line.split(",") for line in lines])
        file.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")

    def keep_first(self, seconds):
        """Cuts the cameras and the IMU short."""
        start = next(read_table(self.mav0 / "cam0/data.csv"))[0]
        end = start + seconds * 10**9
        for sensor in ("cam0", "cam1", "imu0"):
            self.edit_rows(sensor, lambda rows: [row for row in rows if int(row[0]) < end])

    def edit_imu(self, edit):
        """`edit` takes the n x 6 readings, and gives the new ones."""

        def on_rows(rows):
            readings = edit(np.array([row[1:] for row in rows], dtype=float))
            return [[row[0], *new] for row, new in zip(rows, readings.tolist(), strict=True)]

        self.edit_rows("imu0", on_rows)

    def edit_yaml(self, sensor, pattern, replacement):
        file = self.mav0 / sensor / "sensor.yaml"
        text, count = re.subn(pattern, replacement, file.read_text())
        assert count == 1
        file.write_text(text)

    def edit_mountings(self, edit):
        """`edit` takes a camera's 4 x 4 T_BS, and gives the new one."""

        def replace(match):
            matrix = np.array(match[1].split(","), dtype=float).reshape(4, 4)
            return f"data: {edit(matrix).ravel().tolist()}"

        for camera in ("cam0", "cam1"):
            self.edit_yaml(camera, r"data: \[([^\]]*)\]", replace)

    def exchange(self, name):
        """Gives each camera the other's file or folder of this name."""
        left, right, spare = self.mav0 / "cam0" / name, self.mav0 / "cam1" / name, self.mav0 / "x"
        left.rename(spare)
        right.rename(left)
        spare.rename(right)
