"""Bending the lesson to the ground underfoot."""

from collections.abc import Callable
from dataclasses import replace

import torch

from sinew.anatomy.limbs import LegJoints
from sinew.rotations import about_vertical
from sinew_tasks.locomotion.mdp.legs import Legs
from sinew_tasks.travel.mdp.repertoire import Taught

SPOTS = (-0.02, 0.16, 0.35)
"""The heel, the toes, and the ground that a swinging foot must clear, in metres ahead of the ankle."""
BENDING = 4.5
"""The radians of knee that lift a foot by a metre."""


def on_terrain(taught: Taught, legs: Legs, joints: LegJoints, height: Callable[[torch.Tensor], torch.Tensor]) -> Taught:
    """``taught``, with the leg over the higher ground bent, standing soles along the ground, and the pelvis's height
    in the world."""
    feet = taught.feet.unflatten(1, (2, 3))
    spots = feet[:, :, None] + feet.new_tensor([[ahead, 0.0, 0.0] for ahead in SPOTS])
    ground = height((legs.position[:, None, None] + about_vertical(spots, legs.heading))[..., :2])
    swing = (1 - 2.5 * taught.loads).clamp(0, 1)
    under = ground[..., :2].mean(dim=2)
    under = torch.lerp(under, torch.maximum(under, (ground[..., 1] + ground[..., 2]) / 2), swing)
    lowest, standing = under.amin(dim=1, keepdim=True), 1.001 - swing
    base = (lowest + (under * standing).sum(dim=1, keepdim=True) / standing.sum(dim=1, keepdim=True)) / 2
    bend = (BENDING * (under - lowest)).clamp(max=0.7)
    slope = ((ground[..., 1] - ground[..., 0]) / (SPOTS[1] - SPOTS[0])).clamp(-0.2, 0.2)
    angles = taught.angles.clone()
    for role, change in (
        ("hip_flexion", bend / 2),
        ("knee_angle", -bend),
        ("ankle_angle", bend / 3 + slope * standing),
    ):
        angles[:, joints.places(role)] += change
    feet = feet + torch.nn.functional.pad((under - base)[..., None], (2, 0))
    return replace(taught, angles=angles, feet=feet.flatten(1), height=taught.height + base)
