"""A recent frame with its tracks, for people to look at."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from otolith.geometry import Array
from otolith.v1 import pipeline_pb2


@dataclass(frozen=True, eq=False)
class PreviewTrack:
    id: int
    trail_px: Array
    """(n, 2): x and y in up to eight frames, ending in this one."""
    stereo: bool
    """Whether another camera sees it too."""

    @classmethod
    def from_proto(cls, track: pipeline_pb2.PreviewTrack) -> PreviewTrack:
        trail = np.array([(pixel.x, pixel.y) for pixel in track.trail]).reshape(-1, 2)
        return cls(track.id, trail, track.stereo)


@dataclass(frozen=True, eq=False)
class Preview:
    timestamp_ns: int
    jpeg: bytes = field(repr=False)
    """It may be smaller than the original, whose size `width`, `height` and the trails refer to."""
    camera: int
    width: int
    height: int
    tracks: tuple[PreviewTrack, ...]
    others: tuple[Preview, ...] = ()
    """In the mode multi-imu, the same for each further camera that has an image."""

    @classmethod
    def from_proto(cls, preview: pipeline_pb2.Preview) -> Preview:
        return cls(
            timestamp_ns=preview.timestamp_ns,
            jpeg=preview.jpeg,
            camera=preview.camera,
            width=preview.width,
            height=preview.height,
            tracks=tuple(map(PreviewTrack.from_proto, preview.tracks)),
            others=tuple(map(cls.from_proto, preview.others)),
        )
