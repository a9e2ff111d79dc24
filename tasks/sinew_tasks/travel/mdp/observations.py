"""What the policy senses, for N instances, scaled to about 1. None of it depends on the body's number of muscles.

Vectors are in the heading's axes. Joints are the right leg's and then the left's, in their roles' signs.
"""

from typing import Any

import torch

from sinew.rotations import about_vertical
from sinew_tasks.travel.mdp.access import drive, errors, goal

AHEAD = (0.0, 0.25, 0.5)
"""The ground is sensed this far ahead of each foot, in metres."""


def phase(env: Any) -> torch.Tensor:
    """The sine and cosine of the CPG's phase, which fade as the body stands, (N, 2)."""
    angle = drive(env).cpg.phase
    return 1.5 * goal(env).stepping[:, None] * torch.stack([angle.sin(), angle.cos()], dim=1)


def pace(env: Any) -> torch.Tensor:
    """The speed, whether it is a run, the angle to the direction, and the turn, (N, 4)."""
    wanted = goal(env)
    running = errors(env).taught.running[:, 0]
    heading = errors(env).heading.clamp(-0.7, 0.7)
    return torch.stack([wanted.speed - 1.5, 2 * running - 1, 4 * heading, 3 * wanted.turn], dim=1)


def rhythm(env: Any) -> torch.Tensor:
    """Twice the phase, whether the body steps, the CPG's rate, and the change of speed to come, (N, 5)."""
    wanted, angle = goal(env), 2 * drive(env).cpg.phase
    coming = (2 * (wanted.asked_speed - wanted.speed)).clamp(-1, 1)
    steps, rate = wanted.stepping, drive(env).asked_rate
    return torch.stack([steps * angle.sin(), steps * angle.cos(), 2 * steps - 2, 0.5 * (rate - 6), coming], dim=1)


def pelvis(env: Any) -> torch.Tensor:
    """The errors in height, lean and velocity, the spin, and the recent mean error in velocity, (N, 11)."""
    off = errors(env)
    parts = [30 * off.height[:, None], 15 * off.lean, 6 * off.velocity, 1.5 * off.legs.spin, 8 * goal(env).drift]
    return torch.cat(parts, dim=1)


def taught_angles(env: Any) -> torch.Tensor:
    """(N, L)."""
    off = errors(env)
    return 2 * off.taught.angles[:, : off.angles.shape[1]]


def angle_errors(env: Any) -> torch.Tensor:
    """(N, L)."""
    return 7 * errors(env).angles


def speed_errors(env: Any) -> torch.Tensor:
    """(N, L)."""
    return 0.6 * errors(env).speeds


def moments(env: Any) -> torch.Tensor:
    """What the muscles' activations give each joint beyond the CPG's, (N, L)."""
    action = drive(env)
    extra = (action.muscles.activation - action.cpg.output).nan_to_num() @ action.synergies.strengths
    return extra[:, : len(action.reference.names)] * action.reference.signs * (3 / action.muscles.body.mass)


def foot_errors(env: Any) -> torch.Tensor:
    """(N, 6)."""
    return 15 * errors(env).feet.flatten(1)


def ground_forces(env: Any) -> torch.Tensor:
    """Each foot's, with the taught load taken off, (N, 6)."""
    off = errors(env)
    return 3 * (off.legs.ground_force - torch.nn.functional.pad(off.taught.loads[..., None], (2, 0))).flatten(1).clamp(
        -1, 1
    )


def taught_loads(env: Any) -> torch.Tensor:
    """(N, 2)."""
    return 2 * errors(env).taught.loads - 1


def ground(env: Any) -> torch.Tensor:
    """The ground's height ahead of each foot, over that under the pelvis, (N, 6)."""
    action, legs = drive(env), errors(env).legs
    if action.terrain is None:
        return legs.position.new_zeros(env.num_envs, 2 * len(AHEAD))
    spots = legs.feet[:, :, None] + legs.feet.new_tensor([[ahead, 0.0, 0.0] for ahead in AHEAD])
    spots = torch.nn.functional.pad(about_vertical(spots.flatten(1, 2), legs.heading), (0, 0, 1, 0))
    heights = action.terrain.height((spots + legs.position[:, None])[..., :2])
    return 15 * (heights[:, 1:] - heights[:, :1])
