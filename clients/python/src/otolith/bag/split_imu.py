"""Joins a gyro's readings and an accelerometer's into those of one IMU."""

from collections.abc import Callable, Iterable, Iterator

from otolith._sensor_messages import imu_sample
from otolith.bag import timeline
from otolith.bag.readings import Reading
from otolith.bag.roles import Role
from otolith.errors import BagError
from otolith.geometry import Array
from otolith.ros.imu_pairing import REACH_NS, ImuPairer, ImuSample
from otolith.v1.input_pb2 import SensorMessage


def join_imu(
    gyro: Iterable[Reading],
    accel: Iterable[Reading],
    names: tuple[str, str],
    warn: Callable[[str], None],
    gyro_from_accel: Array | None = None,
) -> Iterator[Reading]:
    """Each reading is a note or one sample, of which only its own sensor's vector counts."""
    pairer = ImuPairer(gyro_from_accel)
    paired = 0

    def as_readings(samples: list[ImuSample]) -> Iterator[Reading]:
        nonlocal paired
        for sample in samples:
            paired += 1
            message = SensorMessage()
            message.imu.samples.append(imu_sample(*sample))
            yield Reading(sample.stamp_ns, message, paired)

    for role, reading in timeline.merge_with_roles({Role.GYRO: gyro, Role.ACCEL: accel}):
        if reading.stamp_ns is None:
            yield reading
        elif role is Role.GYRO:
            w = reading.message.imu.samples[0].angular_velocity_radps
            yield from as_readings(pairer.add_gyro(reading.stamp_ns, (w.x, w.y, w.z)))
        else:
            a = reading.message.imu.samples[0].acceleration_mps2
            try:
                yield from as_readings(pairer.add_accel(reading.stamp_ns, (a.x, a.y, a.z)))
            except ValueError as problem:
                note = f"{names[1]}, message {reading.number}: {problem}"
                yield Reading(None, SensorMessage(skipped_row=note), reading.number)
    yield from as_readings(pairer.finish())

    near = f"of {names[1]} within {REACH_NS / 1e9:g} s"
    if pairer.unpaired and not paired:
        raise BagError(f"no sample of {names[0]} has one {near}; stamp both by one clock")
    if pairer.unpaired:
        warn(f"{pairer.unpaired} samples of {names[0]} have none {near}, and are left out")
