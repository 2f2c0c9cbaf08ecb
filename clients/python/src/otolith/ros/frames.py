"""The fixed transforms between a robot's frames, as tf gives them."""

from collections import defaultdict, deque
from collections.abc import Iterable

import numpy as np

from otolith.geometry import Array, Pose
from otolith.ros.topics import Message


def frame_name(frame_id: str) -> str:
    """ROS 1 allowed a leading slash, which does not count."""
    return frame_id.strip().lstrip("/")


def matrix_of(transform: Message) -> Array:
    """A geometry_msgs/Transform as a 4 x 4 matrix. Raises ValueError if it is not rigid."""
    t, q = transform.translation, transform.rotation
    position, quaternion = np.array([t.x, t.y, t.z]), np.array([q.x, q.y, q.z, q.w])
    if not (np.abs([*position, *quaternion]) < 1e9).all():
        raise ValueError("it is not finite")
    length = np.linalg.norm(quaternion)
    # People type quaternions with two or three digits.
    if abs(length - 1) > 0.05:
        raise ValueError(f"its quaternion has the length {length:.3g}")
    return Pose(position, quaternion / length).matrix


def inverse(a_from_b: Array) -> Array:
    b_from_a = np.eye(4)
    b_from_a[:3, :3] = a_from_b[:3, :3].T
    b_from_a[:3, 3] = -a_from_b[:3, :3].T @ a_from_b[:3, 3]
    return b_from_a


class FrameTree:
    """Add each transform of each /tf_static message, in the order in which they came."""

    def __init__(self) -> None:
        self._links: dict[str, dict[str, Array]] = defaultdict(dict)  # [a][b] is a_from_b.
        self._parents: dict[str, str] = {}

    def add(self, parent: str, child: str, parent_from_child: Array) -> None:
        """It replaces an earlier transform between the same two frames."""
        parent, child = frame_name(parent), frame_name(child)
        if parent and child and parent != child:
            self._links[parent][child] = parent_from_child
            self._links[child][parent] = inverse(parent_from_child)
            self._parents[child] = parent

    def add_stamped(self, stamped: Message) -> None:
        """Of a geometry_msgs/TransformStamped. Raises ValueError, which names the frames."""
        parent, child = stamped.header.frame_id, stamped.child_frame_id
        try:
            self.add(parent, child, matrix_of(stamped.transform))
        except ValueError as problem:
            raise ValueError(f"the transform from {parent} to {child}: {problem}") from None

    def add_steady(self, transforms: Iterable[Message]) -> None:
        """Of a stretch of /tf, takes those that never change, and that link what is not linked.

        Some drivers repeat a fixed transform there instead of latching it.
        """
        steady: dict[tuple[str, str], Array | None] = {}
        for stamped in transforms:
            frames = frame_name(stamped.header.frame_id), frame_name(stamped.child_frame_id)
            try:
                matrix = matrix_of(stamped.transform)
            except ValueError:
                steady[frames] = None
                continue
            first = steady.setdefault(frames, matrix)
            if first is not None and not np.allclose(first, matrix, rtol=0, atol=1e-6):
                steady[frames] = None
        for (parent, child), kept in steady.items():
            if kept is not None and self.lookup(parent, child) is None:
                self.add(parent, child, kept)

    def __contains__(self, frame: str) -> bool:
        return frame in self._links

    def lookup(self, target: str, source: str) -> Array | None:
        """target_from_source along the shortest chain, or None if there is no chain."""
        if not target:
            return None
        reached: dict[str, Array] = {target: np.eye(4)}
        waiting = deque([target])
        while waiting and source not in reached:
            frame = waiting.popleft()
            for neighbour, step in self._links.get(frame, {}).items():
                if neighbour not in reached:
                    reached[neighbour] = reached[frame] @ step
                    waiting.append(neighbour)
        return reached.get(source)

    def children(self, frame: str) -> list[str]:
        return [child for child, parent in self._parents.items() if parent == frame]

    def root(self, frame: str) -> str:
        seen = set()
        while frame in self._parents and frame not in seen:
            seen.add(frame)
            frame = self._parents[frame]
        return frame
