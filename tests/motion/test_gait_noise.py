"""Stances are found through the noise of markerless capture."""

import numpy as np
import pytest

from sinew.motion.gait.capture import capture_gait
from sinew.motion.signals import smooth

RATES = (30, 60, 100, 200)
THIGH, SHANK = 0.396, 0.43
GAITS = {
    # Seconds a stride, m/s, the share of a stride that a foot stands, and how high it is lifted, in metres.
    "walk": (1.2, 0.85, 0.6, 0.08),
    "run": (0.7, 3.0, 0.3, 0.2),
}


def stepping(name, rate, strides=2.2):
    """Times, and hip, knee and ankle angles (T, 2, 3), of legs whose flat feet stand still for a known time."""
    period, speed, duty, lift = GAITS[name]
    times = np.arange(0, strides * period, 1 / rate)
    phase = (times[:, None] / period + [0, 0.5]) % 1
    swing = ((phase - duty) / (1 - duty)).clip(0)
    ahead = speed * period * (duty / 2 - phase + (1 - np.cos(np.pi * swing)) / 2)
    below = 0.69 - lift * np.sin(np.pi * swing) ** 2
    reach = np.hypot(ahead, below)
    knee = -np.arccos((reach**2 - THIGH**2 - SHANK**2) / (2 * THIGH * SHANK))
    hip = np.arctan2(ahead, below) + np.arcsin(SHANK * np.sin(-knee) / reach)
    return times, np.degrees(np.stack([hip, knee, -hip - knee], axis=2))


@pytest.fixture
def figures(tmp_path):
    def figures(times, angles):
        """The speed, each foot's share of the stride, and the share in flight."""
        names = [f"{name}_{side}" for side in "rl" for name in ("hip_flexion", "knee_angle", "ankle_angle")]
        header = "inDegrees=yes\nendheader\n" + "\t".join(["time", *names])
        np.savetxt(tmp_path / "a.mot", np.c_[times, angles.reshape(-1, 6)], "%.5f", "\t", header=header, comments="")
        gait = capture_gait(tmp_path / "a.mot")
        down = gait.curves("loads", ["right", "left"], 100) > 0
        return gait.speed, down.mean(axis=0), (~down.any(axis=1)).mean()

    return figures


def assert_steps(name, found, tolerance):
    (_, speed, duty, _), (found_speed, stances, flight) = GAITS[name], found
    assert found_speed == pytest.approx(speed, rel=1.5 * tolerance)
    # A foot also counts as down while its swing is slower than 0.5 and 0.6 of the gait's speed.
    down = duty + (1 - duty) / np.pi * np.arcsin(np.array([0.5, 0.6]) * (1 - duty) * 2 / np.pi).sum()
    assert stances == pytest.approx(down, abs=tolerance)
    assert flight == pytest.approx(max(1 - 2 * down, 0), abs=1.5 * tolerance * (name == "run"))


@pytest.mark.parametrize("name", GAITS)
@pytest.mark.parametrize("side", [0, 1])
def test_a_burst_of_noise_at_any_phase_leaves_the_stances(figures, name, side):
    for step, phase in enumerate(np.linspace(0.6, 1.6, 12, endpoint=False)):
        times, angles = stepping(name, RATES[step % 4], strides=1.9)
        since = (times - phase * GAITS[name][0]) / 0.03
        angles[:, side, 0] += (-1) ** side * 2 * since * np.exp((1 - since**2) / 2)
        assert_steps(name, figures(times, angles), 0.05)


@pytest.mark.parametrize("name", GAITS)
@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("cutoff", [0, 6])
def test_two_degrees_of_noise_in_every_angle_leave_the_stances(figures, name, rate, cutoff):
    times, angles = stepping(name, rate, strides=5)
    noise = smooth(times, np.random.default_rng(rate).normal(size=angles.shape), cutoff)[0]
    assert_steps(name, figures(times, angles + 2 * noise / noise.std()), 0.08)
