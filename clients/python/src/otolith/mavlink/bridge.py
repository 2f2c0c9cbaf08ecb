"""The bridge's loops, each on a thread of its own, so that a slow peer holds up no other."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Final, TypeAlias

from otolith.client import Client
from otolith.errors import RpcError, UnauthenticatedError
from otolith.mavlink.autopilot import Autopilot
from otolith.mavlink.link import Link, Message
from otolith.mavlink.poses import Poses

Loop: TypeAlias = Callable[[threading.Event], None]

_LISTEN_S: Final = 0.05
_WIND_DOWN_S: Final = 3.0


def send_poses(
    client: Client, poses: Poses, link: Link, rate_hz: float, stop: threading.Event
) -> None:
    """Asks for the latest state each time. A stream would queue old ones behind a hiccup."""
    due_s = time.monotonic()
    while not stop.wait(max(0.0, due_s - time.monotonic())):
        try:
            state = client.latest_state()
        except UnauthenticatedError:
            raise
        except RpcError as error:
            poses.interrupt(str(error))
        else:
            if (message := poses.take(state, time.monotonic_ns())) is not None:
                link.send(message)
        due_s = max(due_s + 1 / rate_hz, time.monotonic())


def converse(
    autopilot: Autopilot,
    link: Link,
    on_sensor: Callable[[Message, int], None],
    stop: threading.Event,
) -> None:
    while not stop.is_set():
        autopilot.speak(time.monotonic_ns())
        messages = link.receive(_LISTEN_S)
        now_ns = time.monotonic_ns()
        for message in messages:
            if autopilot.hear(message, now_ns):
                on_sensor(message, now_ns)


def run_together(loops: Sequence[Loop]) -> None:
    """Runs until one fails or this thread is interrupted, and raises why."""
    stop = threading.Event()
    failures: list[Exception] = []

    def guard(loop: Loop) -> None:
        try:
            loop(stop)
        except Exception as error:
            failures.append(error)
        stop.set()

    # As daemons, they cannot keep the program waiting for a server that has stopped reading.
    threads = [threading.Thread(target=guard, args=(loop,), daemon=True) for loop in loops]
    try:
        for thread in threads:
            thread.start()
        # A signal that lands on another thread is handled only when this one wakes.
        while not stop.wait(0.2):
            pass
    finally:
        stop.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(_WIND_DOWN_S)
    raise failures[0]
