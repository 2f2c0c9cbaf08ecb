"""Tells ingest what rig a bag has, in files that its fed_calibration.cc reads."""

import json
from collections.abc import Sequence
from pathlib import Path

from otolith.bag import video
from otolith.bag.own_rig import read_rig
from otolith.bag.reader import Bag
from otolith.bag.topic_choice import parse_flags, with_usual
from otolith.errors import BagError
from otolith.ros.rig import DriverRig
from otolith.ros.topic_names import stereo_pairs
from otolith.ros.topics import NAV_SAT_FIX


def write(paths: Sequence[Path], flags: Sequence[str], usual: Sequence[str], folder: Path) -> None:
    """Writes description.json and, if the bag has calibrated cameras, camchain.yaml."""
    try:
        facts = (
            _of_video(paths[0])
            if video.is_video(paths[0])
            else _of_bag(paths, flags, usual, folder)
        )
    except BagError as problem:
        facts = {"error": str(problem)}
    text = json.dumps(facts, ensure_ascii=False)
    # A file name may hold bytes that are not UTF-8.
    (folder / "description.json").write_bytes(text.encode(errors="replace"))


def why_no_cameras(rig: DriverRig) -> str:
    reasons = "; ".join(f"{each.topic.name}: {each.reason}" for each in rig.uncalibrated)
    return f"no camera in the bag is calibrated ({reasons})" if reasons else "it has no images"


def _of_video(path: Path) -> dict[str, object]:
    width, height = video.size_of(path)
    camera = {"width": width, "height": height}
    return {"lack": "a video holds no calibration", "uncalibrated": [camera]}


def _of_bag(
    paths: Sequence[Path], flags: Sequence[str], usual: Sequence[str], folder: Path
) -> dict[str, object]:
    with Bag(*paths) as bag:
        missed: list[str] = []
        rig = read_rig(
            bag, with_usual(parse_flags(flags), parse_flags(usual), bag.topics, missed.append)
        )
        has_fixes = any(topic.type == NAV_SAT_FIX and topic.count for topic in bag.topics)
    if rig.cameras:
        (folder / "camchain.yaml").write_text(rig.camchain(), encoding="utf-8")
        facts: dict[str, object] = {"choices": rig.choices(), "warnings": missed + rig.warnings}
        facts["has_fixes"] = has_fixes
        if rig.imu:
            facts["imu_topic"] = ",".join(topic.name for topic in rig.imu)
            facts["imu_frame"] = rig.imu_frame
        return facts
    sizes = {each.topic: each.size for each in rig.uncalibrated if each.size}
    topics = next(iter(stereo_pairs(list(sizes))), list(sizes)[:1])
    cameras = [{"topic": t.name, "width": sizes[t][0], "height": sizes[t][1]} for t in topics]
    if not rig.uncalibrated:
        return {}
    return {"lack": why_no_cameras(rig), "uncalibrated": cameras, "has_fixes": has_fixes}
