"""Runs the node's callbacks in one thread, at a cost that suits an IMU's rate.

rclpy's executor lists all of a node's entities anew for each message, which takes about a
millisecond. So the sensors have a wait set of their own, as in rclpy's wait_for_message, and the
executor has a turn now and then for the timer, the services and the clock.
"""

import time
from collections.abc import Sequence
from typing import Any, Final

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

_TURN_S: Final = 0.04
# Of one topic before the next has its turn, so that a flood on one starves nothing.
_MOST_IN_A_ROW: Final = 20


class Spinner:
    def __init__(self, node: Node, most_subscriptions: int) -> None:
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        with node.context.handle:
            self._wait_set = rclpy_implementation.WaitSet(
                most_subscriptions, 0, 0, 0, 0, 0, node.context.handle
            )

    def spin(self, subscriptions: Sequence[Any]) -> None:
        """Serves these for a moment, and then one other callback. There must be at least one."""
        end = time.monotonic() + _TURN_S
        while (left_s := end - time.monotonic()) > 0:
            self._wait_set.clear_entities()
            places = [self._wait_set.add_subscription(each.handle) for each in subscriptions]
            self._wait_set.wait(int(left_s * 1e9))
            for place, subscription in zip(places, subscriptions, strict=True):
                if self._wait_set.is_ready("subscription", place):
                    _drain(subscription)
        self._executor.spin_once(timeout_sec=0)

    def close(self) -> None:
        self._wait_set.destroy_when_not_in_use()


def _drain(subscription: Any) -> None:  # noqa: ANN401
    for _ in range(_MOST_IN_A_ROW):
        taken = subscription.handle.take_message(subscription.msg_type, False)
        if taken is None:
            return
        subscription.callback(taken[0])
