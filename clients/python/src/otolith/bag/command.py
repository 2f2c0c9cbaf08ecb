"""The command `otolith-bag`, which is also `python3 -m otolith.bag`."""

import argparse
import math
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Final

from otolith._credentials import read_token
from otolith.bag import description, video
from otolith.bag.feeder import feed_bag
from otolith.bag.listing import list_topics
from otolith.bag.own_rig import read_rig
from otolith.bag.reader import Bag
from otolith.bag.topic_choice import ROLE_NAMES, parse_flags
from otolith.errors import (
    BagError,
    CredentialsError,
    InvalidArgumentError,
    ResourceExhaustedError,
    RpcError,
    UnauthenticatedError,
)
from otolith.input import Input

_DONE: Final = 0
_FAILED: Final = 1
_BAD_INPUT: Final = 2


def main() -> int:
    # Unwinding removes the temporary copy of a compressed bag; the default action would leave it.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    return run(sys.argv[1:])


def run(arguments: Sequence[str]) -> int:
    """Returns the exit status."""
    options = _parser().parse_args(arguments)
    try:
        if options.list:
            return _list(options.bag)
        if options.print_calibration:
            return _print_calibration(options)
        if options.describe:
            description.write(options.bag, options.topic, options.usual_topic, options.describe)
            return _DONE
        token = read_token(options.token_file) if options.token_file else None
        with Input(options.input, keys=options.keys, token=token) as sensors:
            return _feed(options, sensors)
    except (BagError, CredentialsError, UnauthenticatedError) as error:
        _say(str(error))
        return _BAD_INPUT
    except RpcError as error:
        _say(str(error))
        return _FAILED


def _list(paths: Sequence[Path]) -> int:
    if video.is_video(paths[0]):
        print(video.describe(paths[0]))
        return _DONE
    with Bag(*paths) as bag:
        if not bag.topics:
            raise BagError(f"{bag.path}: the bag has no topics")
        for line in list_topics(bag):
            print(line)
    return _DONE


def _print_calibration(options: argparse.Namespace) -> int:
    with Bag(*options.bag) as bag:
        rig = read_rig(bag, parse_flags(options.topic))
    if not rig.cameras:
        raise BagError(f"{bag.path}: {description.why_no_cameras(rig)}")
    for warning in rig.warnings:
        _warn(warning)
    print("".join(f"# {line}\n" for line in rig.choices()) + rig.camchain(), end="")
    return _DONE


def _feed(options: argparse.Namespace, sensors: Input) -> int:
    path, *more = options.bag
    try:
        if video.is_video(path):
            video.feed_video(path, options.tables, sensors, options.rate, _warn)
        else:
            flags, usual = parse_flags(options.topic), parse_flags(options.usual_topic)
            feed_bag(path, sensors, options.rate, flags, _warn, more, usual)
    except (BagError, InvalidArgumentError, ResourceExhaustedError) as problem:
        # Ingest prints what it is told, and the user should read it once.
        try:
            sensors.fail(str(problem))
        except RpcError:
            _say(str(problem))
        return _BAD_INPUT
    sensors.end()
    return _DONE


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="otolith-bag", description="Feeds a bag or a video to Otolith's live input."
    )
    parser.add_argument(
        "bag",
        type=Path,
        nargs="+",
        metavar="BAG",
        help="a ROS 1 or ROS 2 bag, a .db3 or .mcap file, a split bag's parts, or a video",
    )
    parser.add_argument(
        "--input",
        default="127.0.0.1:50052",
        metavar="ADDRESS",
        help="HOST:PORT or unix:PATH of the live input (default: %(default)s)",
    )
    parser.add_argument(
        "--rate",
        type=_parse_rate,
        default=1.0,
        metavar="max|FACTOR",
        help="a multiple of real time, or as fast as the server reads (default: 1)",
    )
    parser.add_argument(
        "--topic",
        action="append",
        default=[],
        metavar="ROLE=NAME",
        help=f"ROLE is {ROLE_NAMES}. Wheels are used only if named; gnss=none leaves the fixes out",
    )
    parser.add_argument(
        "--keys", type=Path, metavar="DIR", help="a folder from `otolith keys`, or its client/"
    )
    parser.add_argument(
        "--token-file", type=Path, metavar="FILE", help="a token, in place of the one in --keys"
    )
    parser.add_argument("--list", action="store_true", help="only say what the bag holds")
    parser.add_argument(
        "--print-calibration",
        action="store_true",
        help="only print the cameras in the bag's CameraInfo and tf, as a Kalibr camchain",
    )
    parser.add_argument(
        "--tables",
        type=Path,
        metavar="DIR",
        help="a video's folder of imu.csv, or gyro.csv and accel.csv, and perhaps frames.csv",
    )
    # These two are for ingest.
    parser.add_argument("--describe", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--usual-topic", action="append", default=[], help=argparse.SUPPRESS)
    return parser


def _parse_rate(text: str) -> float | None:
    if text == "max":
        return None
    try:
        rate = float(text)
    except ValueError:
        rate = math.nan
    if not 0 < rate < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is neither max nor a positive number")
    return rate


def _warn(message: str) -> None:
    _say(f"warning: {message}")


def _say(message: str) -> None:
    print(f"otolith-bag: {message}", file=sys.stderr, flush=True)
