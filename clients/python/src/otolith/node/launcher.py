"""Starts the node's own pipeline, once the topics have told enough about the rig."""

import time
from typing import Final

from otolith.node.parameters import CAMERAS, Parameters, SetupError
from otolith.node.pipeline import Pipeline
from otolith.node.report import Report
from otolith.node.subscriptions import Subscriptions
from otolith.node.survey import Survey
from otolith.ros.frames import inverse
from otolith.ros.rig import DriverRig, yaml_rows

_AIDS: Final = ("wheel", "gnss")


class Launcher:
    def __init__(
        self,
        parameters: Parameters,
        pipeline: Pipeline,
        subscriptions: Subscriptions,
        survey: Survey,
        report: Report,
    ) -> None:
        self._parameters = parameters
        self._pipeline = pipeline
        self._subscriptions = subscriptions
        self._survey = survey
        self._report = report
        self._deadline: float | None = None
        named, usable = subscriptions.named, set(subscriptions.names)
        self._builds_rig = not parameters.calibration and parameters.mode != "imu-gnss"
        imu = {"gyro", "accel"} if "gyro" in named else {"imu"}
        imu = set() if parameters.mode == "stereo" else imu & usable
        self._aids = named & set(_AIDS) if imu else set()
        # Without these it does not start. For those that are only hoped for, it waits a while.
        self._needed: set[str] = set()
        self._hoped = self._aids | imu if self._aids else set()
        if self._builds_rig:
            if "left" not in usable:
                raise SetupError("topics.left is none, which needs a calibration or mode imu-gnss")
            cameras = {"left"} | (named & set(CAMERAS))
            self._needed = _with_infos(cameras) | (imu & named)
            pair = set() if parameters.mode == "mono-imu" else {"right"} & usable
            self._hoped |= _with_infos(pair) | imu
        subscriptions.want(self._needed | self._hoped | ({"gnss"} if self._hoped else set()))

    def step(self) -> str:
        """Returns what it waits for, or "" once it has started. Raises SetupError."""
        first, names = self._survey.first, self._subscriptions.names
        if unheard := self._needed - set(first):
            return ", ".join(names.get(each, each) for each in sorted(unheard))
        if self._deadline is None:
            self._deadline = time.monotonic() + self._parameters.rig_wait_s
        rig = self._survey.rig(self._subscriptions.topics) if self._builds_rig else None
        lacks = [names.get(each, each) for each in sorted(self._hoped - set(first))]
        unplaced = [aid for aid in self._aids & set(first) if self._place(aid) == ""]
        if unplaced or (rig is not None and not rig.is_complete):
            lacks.append("/tf_static")
        if lacks and time.monotonic() < self._deadline:
            return ", ".join(lacks)
        for lack in lacks:
            self._report.warn(f"starting without what {lack} should tell; rig_wait_s waits longer")
        self._start(rig)
        return ""

    def _start(self, rig: DriverRig | None) -> None:
        files, more = {}, []
        if rig is not None:
            files["camchain.yaml"] = rig.camchain()
            self._explain(rig)
            if rig.imu and rig.imu_from_first is None:
                more = ["--set", "estimator.find_camera_rotation=true"]
        if places := "".join(map(self._place, _AIDS)):
            files["aids.yaml"] = places
        self._pipeline.start(files, more)

    def _explain(self, rig: DriverRig) -> None:
        if rig.unplaced:
            raise SetupError(
                f"neither tf nor CameraInfo tells where {rig.unplaced[0].topic.name} is; publish "
                "/tf_static, set the parameter calibration, or set that camera's topic to none"
            )
        if not rig.imu and len(rig.cameras) == 1:
            raise SetupError("one camera needs an IMU; remap imu, or name topics.gyro and accel")
        rig.unused.clear()
        for line in rig.choices():
            self._report.info(line)
        for warning in rig.warnings:
            self._report.warn(warning)
        if rig.imu and rig.imu_from_first is None:
            self._report.warn(
                f"tf does not link the camera to the IMU's frame '{rig.imu_frame}', so their "
                "rotation is found from the motion: turn the rig about two axes to start"
            )

    def _place(self, aid: str) -> str:
        """Its entry in a camchain, or "" if tf does not place it."""
        if aid not in self._survey.first:
            return ""
        frame = self._survey.frame_of(aid) or self._parameters.base_frame
        found = self._survey.imu_from(frame)
        return "" if found is None else f"{aid}0:\n" + yaml_rows(f"T_{aid}_imu", inverse(found))


def _with_infos(cameras: set[str]) -> set[str]:
    return cameras | {f"{camera}_info" for camera in cameras}
