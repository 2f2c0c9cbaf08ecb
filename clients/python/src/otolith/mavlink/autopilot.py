"""The conversation with the autopilot: heartbeats, TIMESYNC, and asking for its sensors."""

from collections.abc import Callable, Sequence
from typing import Final

from pymavlink.dialects.v20 import common as mav

from otolith.mavlink.clocks import SECOND_NS, AutopilotClock
from otolith.mavlink.link import COMPONENT, Link, Message
from otolith.mavlink.notices import Notices
from otolith.mavlink.sensors import Stream

_HEARTBEAT_NS: Final = SECOND_NS
_TIMESYNC_NS: Final = SECOND_NS // 10
_REVIEW_NS: Final = 2 * SECOND_NS
_SILENCE_NS: Final = 5 * SECOND_NS
_PROTOCOL_VERSION: Final = 3


class Autopilot:
    def __init__(
        self,
        link: Link,
        system: int | None,
        streams: Sequence[Stream],
        system_status: Callable[[int], int],
        notices: Notices,
    ) -> None:
        """Without a `system`, it joins that of the first autopilot that it hears."""
        self.clock = AutopilotClock()
        self._link = link
        self._system = system
        self._streams = {stream.name: stream for stream in streams}
        self._system_status = system_status
        self._notices = notices
        self._source: tuple[int, int] | None = None  # Its system and component.
        self._heard_ns: int | None = None
        self._beat_ns = self._synced_ns = self._reviewed_ns = -_SILENCE_NS
        link.system = system or link.system

    def speak(self, now_ns: int) -> None:
        """Sends what is due. Call it several times a second."""
        if now_ns - self._beat_ns >= _HEARTBEAT_NS:
            self._beat_ns = now_ns
            kind = mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID
            status = self._system_status(now_ns)
            self._link.send(mav.MAVLink_heartbeat_message(*kind, 0, 0, status, _PROTOCOL_VERSION))
        if self._heard_ns is None:
            self._heard_ns = now_ns
        if now_ns - self._heard_ns > _SILENCE_NS:
            of = f" of system {self._system}" if self._system else ""
            self._notices.condition("autopilot", f"warning: no heartbeat from an autopilot{of}")
        elif self._source is not None:
            self._ask(self._source, now_ns)

    def hear(self, message: Message, now_ns: int) -> bool:
        """True for a message of one of the streams."""
        source = message.get_srcSystem(), message.get_srcComponent()
        kind = message.get_type()
        if source == (self._link.system, COMPONENT):
            return False  # A router has sent it back.
        if kind == "HEARTBEAT" and message.autopilot != mav.MAV_AUTOPILOT_INVALID:
            self._greet(source, now_ns)
        elif kind == "TIMESYNC" and message.tc1 == 0:
            self._link.send(mav.MAVLink_timesync_message(now_ns, message.ts1))
        elif kind == "TIMESYNC" and source == self._source:
            self.clock.answered(message.ts1, message.tc1, now_ns)
        elif kind in self._streams and source == self._source:
            self._streams[kind].count += 1
            return True
        return False

    def _greet(self, source: tuple[int, int], now_ns: int) -> None:
        if self._source is None and self._system in (None, source[0]):
            self._source = source
            self._link.system = source[0]
        if source == self._source:
            self._heard_ns = now_ns
            self._notices.condition("autopilot", f"hearing the autopilot of system {source[0]}")

    def _ask(self, source: tuple[int, int], now_ns: int) -> None:
        if now_ns - self._synced_ns >= _TIMESYNC_NS:
            self._synced_ns = now_ns
            self.clock.requested(now_ns)
            self._link.send(mav.MAVLink_timesync_message(0, now_ns))
        if now_ns - self._reviewed_ns >= _REVIEW_NS:
            elapsed_s, self._reviewed_ns = (now_ns - self._reviewed_ns) / SECOND_NS, now_ns
            for stream in self._streams.values():
                if stream.needs_asking(elapsed_s, self._notices):
                    command = mav.MAV_CMD_SET_MESSAGE_INTERVAL, 0
                    parameters = stream.id, 1e6 / stream.rate_hz, 0, 0, 0, 0, 0
                    self._link.send(
                        mav.MAVLink_command_long_message(*source, *command, *parameters)
                    )
