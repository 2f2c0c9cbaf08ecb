"""The command `otolith-mavlink`, which is also `otolith mavlink`."""

import argparse
import math
import re
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Final, TypeVar

from otolith._credentials import read_token
from otolith.client import Client
from otolith.errors import CredentialsError, UnauthenticatedError
from otolith.input import Input
from otolith.mavlink import bridge
from otolith.mavlink.autopilot import Autopilot
from otolith.mavlink.clocks import HOST_CLOCKS, SensorClock
from otolith.mavlink.feeder import Feeder
from otolith.mavlink.link import Link, Message
from otolith.mavlink.mounting import Mounting, parse_axes, parse_vector
from otolith.mavlink.notices import Notices
from otolith.mavlink.ports import BITS_PER_BYTE, SerialAddress, parse_address
from otolith.mavlink.poses import PACKET_BYTES, Poses
from otolith.mavlink.sensors import GNSS_RATE_HZ, Sensors, Stream

_DONE: Final = 0
_BAD_INPUT: Final = 2

_TIMEOUT_S: Final = 2.0
_IMU_PACKET_BYTES: Final = 75
# Of a serial port's speed. The rest is for heartbeats, TIMESYNC and the autopilot's own messages.
_USABLE_SHARE: Final = 0.85

_Value = TypeVar("_Value")


def main() -> int:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        return run(sys.argv[1:])
    except KeyboardInterrupt:
        return _DONE


def run(arguments: Sequence[str]) -> int:
    """Runs until it is interrupted, or returns the exit status of a mistake."""
    options = _parse(arguments)
    notices = Notices(_say)
    try:
        link = Link(options.link, notices)
    except OSError as error:
        _say(f"cannot open {options.link}: {error.strerror or error}")
        return _BAD_INPUT
    try:
        with closing(link):
            bridge.run_together(_loops(options, link, notices))
    except (CredentialsError, UnauthenticatedError) as error:
        _say(str(error))
    return _BAD_INPUT


def _loops(options: argparse.Namespace, link: Link, notices: Notices) -> list[bridge.Loop]:
    token = read_token(options.token_file) if options.token_file else None
    client = Client(options.server, timeout_s=_TIMEOUT_S, keys=options.keys, token=token)
    mounting = Mounting(options.mounting, options.offset)
    poses = Poses(options.message, mounting, SensorClock(options.clock), notices)

    streams = [Stream("HIGHRES_IMU", options.imu_rate)] if options.imu else []
    streams += [Stream("GPS_RAW_INT", GNSS_RATE_HZ)] if options.gnss else []
    autopilot = Autopilot(link, options.system, streams, poses.system_status, notices)
    host_clock = options.clock if options.clock in HOST_CLOCKS else "realtime"
    sensors = Sensors(mounting, autopilot.clock, host_clock, notices)
    live_input = Input(options.input, timeout_s=_TIMEOUT_S, keys=options.keys, token=token)
    feeder = Feeder(live_input, notices)

    def on_sensor(message: Message, now_ns: int) -> None:
        if (converted := sensors.convert(message, now_ns)) is not None:
            feeder.put(converted)

    return [
        partial(bridge.send_poses, client, poses, link, options.rate),
        partial(bridge.converse, autopilot, link, on_sensor),
        *([feeder.run] if streams else []),
    ]


def _parse(arguments: Sequence[str]) -> argparse.Namespace:
    parser = _parser()
    # argparse would take the value in `--offset -0.1,0,0` for a flag.
    options = parser.parse_args([re.sub(r"^(?=-[\d.].*,)", " ", word) for word in arguments])
    try:
        options.link = parse_address(options.link, options.baud)
    except ValueError as error:
        parser.error(str(error))
    if (options.imu or options.gnss) and options.clock == "arrival":
        parser.error("--imu and --gnss need the images' clock: give --clock realtime or monotonic")
    if isinstance(options.link, SerialAddress):
        loads = [("--rate", options.rate, PACKET_BYTES[options.message])]
        loads += [("--imu-rate", options.imu_rate, _IMU_PACKET_BYTES)] if options.imu else []
        for flag, rate_hz, size in loads:
            most_hz = _USABLE_SHARE * options.baud / (BITS_PER_BYTE * size)
            if rate_hz > most_hz:
                parser.error(
                    f"{options.baud} baud is too slow for {flag} {rate_hz:g}: raise --baud here"
                    f" and on the autopilot, or give {flag} {math.floor(most_hz)} or less"
                )
    return options


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="otolith-mavlink", description="Sends Otolith's odometry to PX4 or ArduPilot."
    )
    add = parser.add_argument
    add("link", metavar="LINK", help="udpout:HOST:PORT, udpin:HOST:PORT, or a serial device")
    add("--baud", type=_within(int, 1200, 12_000_000), default=921600, help="default: %(default)s")
    add(
        "--server",
        default="127.0.0.1:50051",
        metavar="ADDRESS",
        help="HOST:PORT or unix:PATH of the estimator (default: %(default)s)",
    )
    add(
        "--rate",
        type=_within(float, 1, 250),
        default=30.0,
        metavar="HZ",
        help="poses a second (default: 30)",
    )
    add(
        "--message",
        choices=PACKET_BYTES,
        default="odometry",
        help="ODOMETRY (the default), or VISION_POSITION_ESTIMATE",
    )
    add(
        "--mounting",
        type=_checked(parse_axes),
        default="flu",
        metavar="AXES",
        help="where the IMU's x, y and z point, as three of f(orward), b(ack), r(ight), l(eft),"
        " d(own) and u(p); or ROLL,PITCH,YAW in degrees from frd (default: %(default)s)",
    )
    add(
        "--offset",
        type=_checked(parse_vector),
        default="0,0,0",
        metavar="X,Y,Z",
        help="metres forward, right and down from the vehicle's origin to the IMU",
    )
    add(
        "--system",
        type=_within(int, 1, 255),
        metavar="ID",
        help="the vehicle's MAVLink system (default: that of the first autopilot heard)",
    )
    add(
        "--clock",
        choices=["auto", *HOST_CLOCKS, "arrival"],
        default="auto",
        help="the clock of the sensors' stamps (default: auto, which feeds in realtime)",
    )
    _add_input_options(parser)
    add("--keys", type=Path, metavar="DIR", help="a folder from `otolith keys`, or its client/")
    add("--token-file", type=Path, metavar="FILE", help="a token, in place of the one in --keys")
    return parser


def _add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the autopilot's sensors, for `otolith run live`").add_argument
    add("--imu", action="store_true", help="feed its HIGHRES_IMU, in the axes of --mounting")
    add("--imu-rate", type=_within(float, 10, 1000), default=200, metavar="HZ", help="default: 200")
    add("--gnss", action="store_true", help="feed its GPS_RAW_INT")
    add(
        "--input",
        default="127.0.0.1:50052",
        metavar="ADDRESS",
        help="HOST:PORT or unix:PATH of the live input (default: %(default)s)",
    )


def _checked(parse: Callable[[str], _Value]) -> Callable[[str], _Value]:
    """Lets argparse print why a value was refused."""

    def check(text: str) -> _Value:
        try:
            return parse(text.strip())
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return check


def _within(kind: type[int] | type[float], least: int, most: int) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            number = kind(text)
        except ValueError:
            number = math.nan
        if not least <= number <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {least} to {most}")
        return number

    return parse


def _say(message: str) -> None:
    print(f"otolith-mavlink: {message}", file=sys.stderr, flush=True)
