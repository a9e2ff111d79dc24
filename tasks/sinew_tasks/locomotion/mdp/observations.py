"""What the policy senses, for N instances. Vectors are in the heading's axes, and sides are right, then left."""

from typing import Any

import torch

from sinew_tasks.locomotion.mdp.access import drive, goal, legs, taught


def phase(env: Any) -> torch.Tensor:
    """The sine and cosine of the CPG's phase, (N, 2)."""
    angle = drive(env).cpg.phase
    return torch.stack([angle.sin(), angle.cos()], dim=1)


def walk_goal(env: Any) -> torch.Tensor:
    """The speed (m/s), the CPG's frequency (rad/s), the angle to the direction, and its turn (rad/s), (N, 4)."""
    wanted = goal(env)
    error = wanted.error(legs(env).heading).clamp(-0.5, 0.5)
    return torch.stack([wanted.speed, drive(env).asked_rate, error, wanted.turn], dim=1)


def pelvis(env: Any) -> torch.Tensor:
    """Height (m), lean, velocity (m/s) and spin (rad/s), (N, 9)."""
    state = legs(env)
    return torch.cat([state.position[:, 2:], state.lean, state.velocity, state.spin], dim=1)


def joint_angles(env: Any) -> torch.Tensor:
    """Radians, (N, L)."""
    return legs(env).angles


def joint_speeds(env: Any) -> torch.Tensor:
    """Radians a second, (N, L)."""
    return legs(env).speeds


def joint_errors(env: Any) -> torch.Tensor:
    """The teacher's angles at this phase less the body's, (N, L)."""
    return taught(env, "angles") - legs(env).angles


def foot_positions(env: Any) -> torch.Tensor:
    """Metres from the pelvis, (N, 6)."""
    return legs(env).feet.flatten(1)


def ground_forces(env: Any) -> torch.Tensor:
    """Body weights, (N, 6)."""
    return legs(env).ground_force.flatten(1)


def muscle_forces(env: Any) -> torch.Tensor:
    """Newtons, (N, M)."""
    return drive(env).muscles.force


def fiber_lengths(env: Any) -> torch.Tensor:
    """Over the optimal length, (N, M)."""
    return drive(env).muscles.fiber_length


def fiber_speeds(env: Any) -> torch.Tensor:
    """Over the maximum contraction velocity, (N, M)."""
    return drive(env).muscles.fiber_speed
