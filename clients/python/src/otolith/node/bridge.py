"""The node: it joins ROS's topics and services to a pipeline."""

import contextlib
import functools
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Final

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from otolith.bag.conversion import stamp_of
from otolith.client import Client
from otolith.errors import CredentialsError, RpcError
from otolith.node.diagnostics import diagnose
from otolith.node.laps import Lap
from otolith.node.launcher import Launcher
from otolith.node.outputs import Outputs
from otolith.node.parameters import CAMERAS, DEFAULT_TOPICS, SetupError, read_parameters
from otolith.node.pipeline import Pipeline
from otolith.node.report import Report
from otolith.node.sender import Sender
from otolith.node.sensors import Sensors
from otolith.node.session import Session
from otolith.node.spinner import Spinner
from otolith.node.subscriptions import Subscriptions
from otolith.node.survey import Survey
from otolith.ros.frames import frame_name
from otolith.ros.topics import Message
from otolith.v1.input_pb2 import InputStatus

_FAILED: Final = 1
_BAD_INPUT: Final = 2
_TICK_S: Final = 0.25
_TICKS_PER_DIAGNOSIS: Final = 4
_STATIC_DEPTH: Final = 100


def run(arguments: Sequence[str]) -> int:
    """Returns the exit status."""
    # rclpy's handlers would end the context under the threads that still publish.
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    try:
        rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:  # Its classes are private.
        print(f"otolith-ros: {error}", file=sys.stderr)
        return _BAD_INPUT
    node = Node("otolith", automatically_declare_parameters_from_overrides=True)
    try:
        with contextlib.ExitStack() as cleanup:
            bridge = Bridge(node, cleanup)
            spinner = Spinner(node, len(DEFAULT_TOPICS) + 1)
            cleanup.callback(spinner.close)
            while not stopped.is_set() and (status := bridge.exit_status) is None:
                spinner.spin(bridge.subscriptions())
        return 0 if stopped.is_set() else status or 0
    except (SetupError, CredentialsError) as error:
        node.get_logger().fatal(str(error))
        return _BAD_INPUT
    finally:
        node.destroy_node()
        rclpy.shutdown()


class Bridge:
    """All of its methods run in the spinner's thread."""

    def __init__(self, node: Node, cleanup: contextlib.ExitStack) -> None:
        self.exit_status: int | None = None
        """Set once the node's own pipeline has ended."""
        self._node = node
        self._cleanup = cleanup
        given = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
        self._parameters = parameters = read_parameters(given)
        node.add_on_set_parameters_callback(_refuse_changes)
        self._report = Report(node.get_logger())
        self._survey = Survey(frame_name(parameters.imu_frame))
        self._subscriptions = Subscriptions(node, parameters, self._take)
        self._outputs = Outputs(node, parameters, self._report)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._session: Session | None = None
        self._sensors: Sensors | None = None
        self._expected: InputStatus | None = None
        self._waiting_for = ""
        self._warnings: list[str] = []
        self._ticks = 0
        self._heard: dict[str, int] = {}
        self._gyro_ns = 0
        self._gyro_period_s = 0.0

        self._pipeline = None if parameters.server else Pipeline(parameters)
        if self._pipeline is None:
            self._connect(parameters.server, parameters.input)
        else:
            cleanup.callback(self._pipeline.close)
            self._launcher = Launcher(
                parameters, self._pipeline, self._subscriptions, self._survey, self._report
            )
        latched = QoSProfile(depth=_STATIC_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._tf = node.create_subscription(TFMessage, "/tf_static", self._take_transforms, latched)
        for call in (Client.reset, Client.pause, Client.resume):
            node.create_service(Trigger, f"~/{call.__name__}", functools.partial(self._serve, call))
        # Simulated time stands still before a bag plays, and while it is paused.
        node.create_timer(_TICK_S, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def subscriptions(self) -> list[object]:
        return [self._tf, *self._subscriptions.handles.values()]

    def _connect(self, server: str, input_address: str) -> None:
        keys = self._parameters.keys
        self._session = Session(server, input_address, keys, self._outputs, self._report)
        self._cleanup.callback(self._session.close)

    def _tick(self) -> None:
        self._subscriptions.discover()
        if self._pipeline is not None:
            self._tend_pipeline(self._pipeline)
        if (session := self._session) is not None:
            if session.failure is not None:
                raise session.failure
            if session.expected is not None and session.expected is not self._expected:
                self._expected = session.expected
                self._place_base()
                if session.sender is not None:
                    self._feed(session.sender, self._expected)
        self._ticks += 1
        if self._ticks % _TICKS_PER_DIAGNOSIS == 0:
            self._publish_diagnostics()

    def _tend_pipeline(self, pipeline: Pipeline) -> None:
        if not pipeline.is_started:
            self._waiting_for = self._launcher.step()
            if pipeline.is_started:
                self._connect(pipeline.server, pipeline.input)
        elif (status := pipeline.exit_status()) is not None:
            self._node.get_logger().error(f"the pipeline has ended, with status {status}")
            self.exit_status = status if status in (0, _BAD_INPUT) else _FAILED

    def _feed(self, sender: Sender, expected: InputStatus) -> None:
        """Subscribes to the sensors that a run uses."""
        subscriptions = self._subscriptions
        for camera, name in zip(CAMERAS, expected.topics.cameras, strict=False):
            subscriptions.suggest(camera, name)
        gyro, _, accel = expected.topics.imu.partition(",")
        if not accel:
            subscriptions.suggest("imu", gyro)
        elif "imu" not in subscriptions.named:
            subscriptions.suggest("gyro", gyro)
            subscriptions.suggest("accel", accel)
        wanted = {CAMERAS[number] for number in expected.camera_numbers} | {"gnss"}
        if expected.rig.HasField("imu_noise"):
            wanted |= {"gyro", "accel"} if "gyro" in subscriptions.named else {"imu"}
            wanted |= subscriptions.named & {"wheel"}
        subscriptions.want(wanted)

        def begin_lap(lap: Lap) -> None:
            self._outputs.lap = lap
            sender.reset()

        if self._sensors is None:
            self._sensors = Sensors(sender.put, begin_lap, self._survey.tree, self._report)
        self._report.info(f"feeding a pipeline in mode {expected.mode}")

    def _take(self, sensor: str, message: Message) -> None:
        if sensor not in self._survey.first:
            self._survey.add_first(sensor, message)
            self._place_base()
        if self._sensors is None or sensor.endswith("_info"):
            return
        self._sensors.take(sensor, message)
        self._heard[sensor] = self._heard.get(sensor, 0) + 1
        if sensor in ("imu", "gyro"):
            self._time_gyro(stamp_of(message))

    def _time_gyro(self, stamp_ns: int) -> None:
        """A state's turn rate is one sample, whose noise grows with the IMU's rate."""
        step_s, self._gyro_ns = (stamp_ns - self._gyro_ns) / 1e9, stamp_ns
        if 0 < step_s <= 0.1 and self._expected is not None:
            period_s = self._gyro_period_s = 0.99 * (self._gyro_period_s or step_s) + 0.01 * step_s
            self._outputs.gyro_variance = self._expected.rig.imu_noise.gyro_density**2 / period_s

    def _take_transforms(self, message: Message) -> None:
        for stamped in message.transforms:
            try:
                self._survey.tree.add_stamped(stamped)
            except ValueError as problem:
                self._report.trouble("bad transforms", f"/tf_static: {problem}; it is not used")
        self._place_base()

    def _place_base(self) -> None:
        if self._expected is not None:
            base = frame_name(self._parameters.base_frame)
            self._outputs.body_from_base = self._survey.body_from(base, self._expected)

    def _serve(self, call: Callable[[Client], object], _: Message, response: Message) -> Message:
        if self._session is None:
            response.message = f"the pipeline has not started; it waits for {self._waiting_for}"
            return response
        try:
            call(self._session.client)
            response.success = True
        except RpcError as error:
            response.message = str(error)
        return response

    def _publish_diagnostics(self) -> None:
        waiting = f"waiting for {self._waiting_for}"
        status = waiting if self._session is None else self._session.status
        warnings = self._lasting_warnings()
        lasting = [status, *warnings] if isinstance(status, str) else warnings
        for text in lasting:
            if text not in self._warnings:
                self._report.warn(text)
        self._warnings = lasting
        counts = {f"{sensor} messages": count for sensor, count in self._heard.items()}
        counts |= self._report.counts() | {"poses published": self._outputs.published}
        name = f"{self._node.get_name()}: odometry"
        array = DiagnosticArray(
            status=[diagnose(name, status, warnings + self._report.recent(), counts)]
        )
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(array)

    def _lasting_warnings(self) -> list[str]:
        if self._expected is None:
            return []
        subscriptions = self._subscriptions
        warnings = [
            f"nothing publishes {subscriptions.names[sensor]}"
            for sensor in subscriptions.missing()
            if sensor != "gnss" or sensor in subscriptions.named
        ]
        if self._outputs.published and self._outputs.body_from_base is None:
            body = "IMU" if self._expected.rig.HasField("imu_noise") else "first camera"
            base = self._parameters.base_frame
            warnings.append(f"/tf_static does not place {base}, so it is taken to be the {body}")
        return warnings


def _refuse_changes(parameters: Sequence[Message]) -> Message:
    if all(each.name == "use_sim_time" for each in parameters):
        return SetParametersResult(successful=True)
    return SetParametersResult(reason="the node reads its parameters only at the start")
