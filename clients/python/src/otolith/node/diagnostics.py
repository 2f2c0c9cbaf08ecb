"""The pipeline's status as a diagnostic_msgs/DiagnosticStatus."""

from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from otolith.ros.topics import Message
from otolith.state import Health, Phase
from otolith.v1.status_pb2 import Status


def diagnose(
    name: str, status: Status | str, warnings: Sequence[str], counts: Mapping[str, int]
) -> Message:
    """`status` may be the reason why there is none."""
    values: dict[str, object] = dict(counts)
    if isinstance(status, str):
        is_waiting = status.startswith("waiting")
        level, text = DiagnosticStatus.WARN if is_waiting else DiagnosticStatus.ERROR, status
    else:
        level, text = _verdict(status)
        values = _values(status) | _map_values(status) | values
        warnings = [*_map_warnings(status), *warnings]
    if warnings and level == DiagnosticStatus.OK:
        level = DiagnosticStatus.WARN
    return DiagnosticStatus(
        level=level,
        name=name,
        message="; ".join([text, *warnings]),
        hardware_id="otolith",
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def _verdict(status: Status) -> tuple[bytes, str]:
    phase, health = Phase(status.phase), Health(status.health)
    if phase is Phase.FAILED:
        return DiagnosticStatus.ERROR, f"failed: {status.error}"
    if phase is Phase.LOST or health is Health.LOST:
        reasons = filter(None, ("lost", status.last_loss, status.loss_advice))
        return DiagnosticStatus.ERROR, ": ".join(reasons)
    if status.paused:
        return DiagnosticStatus.WARN, "paused"
    if phase is not Phase.TRACKING:
        needs = status.estimator.waiting_for or status.ingest.waiting_for
        name = phase.name.lower()
        return DiagnosticStatus.WARN, f"{name}, for {needs}" if needs else name
    if health is Health.COASTING:
        return DiagnosticStatus.WARN, "coasting"
    return DiagnosticStatus.OK, "tracking"


def _values(status: Status) -> dict[str, object]:
    stages = status.ingest, status.tracker, status.estimator
    return {
        "mode": status.mode,
        "server": status.address,
        "epoch": status.epoch,
        "losses": status.losses,
        "frames": status.estimator.frames,
        "frames dropped": sum(stage.frames_dropped for stage in stages),
        "bad samples": status.ingest.source.bad_rows,
        "bad images": status.ingest.source.bad_images,
        "landmarks in view": status.landmarks_in_view,
        "fixes used": status.fixes.used,
        "wheel measurements used": status.wheel.used,
    }


def _map_values(status: Status) -> dict[str, object]:
    if not status.HasField("map"):
        return {}
    return {
        "map": status.map.file,
        "located": status.map.located,
        "loops": status.map.loops,
        "map keyframes": status.map.keyframes,
        "map landmarks": status.map.landmarks,
        "stretches apart": status.map.stretches_apart,
    }


def _map_warnings(status: Status) -> list[str]:
    if not status.HasField("mapper"):
        return []
    warnings = [f"the mapper could not write: {status.map.error}"] if status.map.error else []
    if not status.mapper.connected and not status.mapper.finished:
        warnings.append("the mapper is not connected")
    elif Phase(status.phase) is Phase.TRACKING and not status.map.located:
        warnings.append("not located in the map")
    return warnings
