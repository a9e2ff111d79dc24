"""The trials of a vision laboratory, through the retinas. Each gives a value for each head. Angles are in degrees."""

import math

import torch

from sinew.anatomy.body import GRAVITY
from sinew.rotations import angle_between
from sinew.vision.chair import DT, Chair
from sinew.vision.training import UNSEEN


def human_peak_speed(amplitude: torch.Tensor) -> torch.Tensor:
    """People's main sequence, in degrees a second.

    The exponential levels off at 502 (Collewijn, Erkelens and Steinman 1988) and passes through 393 at 20 degrees
    ("Normal saccadic velocities", J. Pediatr. Ophthalmol. Strabismus 22, 1985).
    """
    return 502 * (1 - (1 - 393 / 502) ** (amplitude / 20))


def saccades(count: int, device: str, covered: bool = False, seed: int = UNSEEN + 1) -> dict[str, torch.Tensor]:
    """A ball of 11 cm radius appears 3 m off, from 2 to 36 degrees to any side. The head is still.

    Returns the ``amplitude`` and ``peak_speed`` (N, 2) of each globe's first run of steps over 25 degrees a second,
    NaN if it made none, and the gaze's ``miss`` after 0.6 s.
    """
    chair = Chair(count, seed, device, 0.11, 3.0, covered)
    chair.scene.ground_height[:] = -1.0  # The lowest targets would be under it.
    angles = torch.logspace(math.log10(2), math.log10(36), count, device=device).deg2rad()
    ball, axes, speeds = chair.home + 3 * chair.random.off_axis(angles), [], []
    for _ in range(60):
        chair.step(ball)
        axes.append(chair.axes())
        speeds.append(chair.eyes.globes.peak_speeds.rad2deg())
    axis, speed = torch.stack(axes), torch.stack(speeds)
    fast = speed > 25
    first = fast & ((fast.cumsum(0).bool() & ~fast).cumsum(0) == 0)
    start = first.int().argmax(0)
    ends = torch.stack([start, (start + first.sum(0)).clamp(max=len(axis) - 1)])
    before, after = axis.gather(0, ends[..., None].expand(-1, -1, -1, 3))
    amplitude = angle_between(before, after).rad2deg().where(first.any(0), torch.nan)
    return {"amplitude": amplitude, "peak_speed": (speed * first).amax(0), "miss": chair.miss()}


def pursuit(count: int, device: str, covered: bool = False, seed: int = UNSEEN + 2) -> torch.Tensor:
    """The gain on a ball that crosses at 20 degrees a second, in any direction, from 0.4 to 1.2 s after it appears.

    Steps with a saccade in them are left out, so that saccades earn nothing.
    """
    chair, rate = Chair(count, seed, device, 0.11, 3.0, covered), math.radians(20)
    side = chair.random.off_axis(torch.full((count,), math.pi / 2, device=device))
    angles, smooth = [], []
    for step in range(120):
        angle = rate * (step * DT - 0.3)
        gaze = chair.step(chair.home + 3 * (chair.forward * math.cos(angle) + side * math.sin(angle)))
        angles.append(torch.atan2((gaze.direction * side).sum(-1), gaze.direction[:, 0]))
        smooth.append(~gaze.saccading)
    speed, kept = torch.stack(angles[40:]).diff(dim=0) / DT, torch.stack(smooth[40:-1])
    return (speed * kept).sum(0) / kept.sum(0) / rate


def reflex(frequency: float, device: str) -> torch.Tensor:
    """The vestibulo-ocular gain in the dark, in pitch and in yaw, for a head that swings at up to 60 degrees a second.

    It is the part of the eyes' speed in the head that is in antiphase with the head's, over one ``frequency`` Hz cycle.
    """
    chair, cycle = Chair(2, UNSEEN, device, 0.11, 3.0, covered=True), round(1 / frequency / DT)
    about, rows = torch.eye(3, device=device)[1:], []
    for step in range(cycle + 20):
        speed = math.radians(60) * math.cos(2 * math.pi * step / cycle)
        rows.append((speed, (chair.eyes.globes.velocities.mean(1) * about).sum(-1)))
        chair.step(chair.home + chair.forward, speed * about)
    head, eye = about.new_tensor([row[0] for row in rows[20:]]), torch.stack([row[1] for row in rows[20:]])
    return -(head @ eye) / (head @ head)


def vergence(count: int, device: str, seed: int = UNSEEN + 3) -> torch.Tensor:
    """How far the angle between the eyes is from what geometry asks, 1 s after a ball appears 0.25 to 2 m ahead."""
    chair = Chair(count, seed, device, 0.02, 2.0)
    distance = torch.logspace(math.log10(0.25), math.log10(2), count, device=device)
    ball = chair.home + distance[:, None] * chair.random.off_axis(chair.random.uniform(0, 0.2, count))
    for _ in range(100):
        chair.step(ball)
    needed = angle_between(*(ball[:, None] - chair.poses[..., :3]).unbind(1))
    return (angle_between(*chair.axes().unbind(1)) - needed).rad2deg()


def sway(count: int, device: str, covered: bool = False, seconds: float = 4.0, seed: int = UNSEEN + 4) -> torch.Tensor:
    """The gaze's miss (T, N) after the first 0.5 s, as a swaying head follows a ball of 5 cm radius about 2 m off.

    The head sways on every axis by 5 cm and 6 degrees at 0.3 to 1.2 Hz, and turns as the eyes ask. The ball swings
    0.5, 1.2 and 0.5 m in depth, width and height at 0.1 to 0.3 Hz.
    """
    chair, misses = Chair(count, seed, device, 0.05, 2.5, covered), []
    phases = chair.random.uniform(0, 2 * math.pi, 3, count, 3)
    hertz = torch.cat([chair.random.uniform(0.3, 1.2, 2, count, 3), chair.random.uniform(0.1, 0.3, 1, count, 3)])
    rates = 2 * math.pi * hertz
    for step in range(round(seconds / DT)):
        shift, spin, swing = (rates * step * DT + phases).sin()
        ball = chair.home + 2 * chair.forward + swing * swing.new_tensor([0.5, 1.2, 0.5])
        chair.step(ball, math.radians(6) * rates[1] * spin + chair.neck(), 0.05 * shift)
        misses.append(chair.miss())
    return torch.stack(misses[50:])


def shots(count: int, device: str, covered: bool = False, seed: int = UNSEEN + 5) -> dict[float, torch.Tensor]:
    """The error in metres of a shot's predicted arrival, by the seconds that it still has to fly.

    A ball of 11 cm radius lies 7 to 9 m off for 0.5 s, and then flies for 0.8 to 1.1 s to a goal 2 m wide and 1.5 m
    high. With no prediction, the guess is the goal's middle. The head turns as the eyes ask.
    """
    chair = Chair(count, seed, device, 0.11, 9.0, covered)
    draw, middle = chair.random.uniform, chair.home.new_tensor([0.4, 0, 1.25])
    start = middle.new_tensor([8, 0, 0.11]) + draw(-1, 1, count, 3) * middle.new_tensor([1, 2, 0])
    end = middle + draw(-1, 1, count, 3) * middle.new_tensor([0, 1, 0.75])
    steps, gravity = draw(80, 110, count).round(), middle.new_tensor([0, 0, -GRAVITY])
    velocity, errors = (end - start) / (steps[:, None] * DT) - 0.5 * gravity * steps[:, None] * DT, []
    for step in range(-50, 81):
        time = max(step, 0) * DT
        chair.step(start + velocity * time + 0.5 * gravity * time**2, chair.neck())
        place, _, coming = chair.eyes.flight.arrival(middle)
        errors.append((place.where(coming[:, None], middle) - end).norm(dim=-1))
    error = torch.stack(errors[50:])
    return {left: error.gather(0, (steps - left / DT).round().long()[None])[0] for left in (0.5, 0.4, 0.3)}
