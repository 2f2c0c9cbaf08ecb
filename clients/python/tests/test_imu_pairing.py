import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from otolith.ros.imu_pairing import ImuPairer

MS = 10**6
START = 1_700_000_000 * 10**9


def pair(gyro_ms, accel_ms, force, accel_lag_ms=0):
    """The pairer, and the time and x acceleration of each sample."""
    pairer, samples = ImuPairer(), []
    arrivals = [(t, True, t) for t in gyro_ms] + [(t + accel_lag_ms, False, t) for t in accel_ms]
    for _, is_gyro, t in sorted(arrivals):
        add = pairer.add_gyro if is_gyro else pairer.add_accel
        samples += add(START + round(t * MS), (t if is_gyro else force(t), 0, 0))
    samples += pairer.finish()
    assert all(each.stamp_ns == START + round(each.gyro[0] * MS) for each in samples)
    return pairer, [(each.gyro[0], each.accel[0]) for each in samples]


@given(st.floats(1, 20), st.floats(0.5, 20), st.floats(0, 1), st.floats(-500, 500))
def test_a_ramp_is_exact_at_any_rates_and_in_any_order(gyro_period, accel_period, phase, lag):
    gyro = np.arange(50, 250, gyro_period)
    accel = np.arange(phase * accel_period, 300, accel_period)
    _, samples = pair(gyro, accel, lambda t: 3 * t, lag)
    assert np.allclose(samples, np.c_[gyro, 3 * gyro], rtol=0, atol=1e-4)


def test_samples_with_equal_stamps_pass_bit_for_bit():
    times = range(0, 10_000, 5)
    assert pair(times, times, np.sin)[1] == [(t, np.sin(t)) for t in times]


def test_a_fast_accelerometers_vibration_does_not_alias():
    # At the gyro's 200 Hz, it would be a steady 1 m/s^2.
    shaken = pair(range(5, 200, 5), np.arange(0, 210, 0.625), lambda t: np.cos(2 * np.pi * t / 5))
    assert max(abs(accel) for _, accel in shaken[1][1:]) < 1e-6


def test_nothing_is_made_up_in_a_long_gap():
    pairer, samples = pair(range(0, 1001, 10), [0, 10, 990, 1000], lambda _: 1)
    assert [t for t, _ in samples] == [*range(0, 111, 10), *range(890, 1001, 10)]
    assert pairer.unpaired == 101 - len(samples)


def test_a_silent_accelerometer_holds_up_only_two_seconds():
    pairer = ImuPairer()
    for t in range(0, 5001, 10):
        assert pairer.add_gyro(t * MS, (0, 0, 0)) == []
    assert pairer.unpaired == 300


def test_a_bad_acceleration_is_refused_and_spoils_nothing():
    pairer = ImuPairer()
    pairer.add_accel(0, (0, 0, 0))
    pairer.add_gyro(5, (0, 0, 0))
    for stamp_ns, value, cause in [(0, 1, "not after"), (4, np.nan, "not finite")]:
        with pytest.raises(ValueError, match=cause):
            pairer.add_accel(stamp_ns, (value, 0, 0))
    assert pairer.add_accel(10, (2, 0, 0))[0].accel[0] == 1


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 6000))))
def test_any_stamps_lose_no_sample_uncounted(arrivals):
    pairer, samples = ImuPairer(), []
    for is_gyro, t in arrivals:
        try:
            samples += (pairer.add_gyro if is_gyro else pairer.add_accel)(t * MS, (1, 2, 3))
        except ValueError:
            assert not is_gyro
    samples += pairer.finish()
    assert len(samples) + pairer.unpaired == sum(is_gyro for is_gyro, _ in arrivals)
    assert all(np.allclose(each.accel, (1, 2, 3)) for each in samples)
