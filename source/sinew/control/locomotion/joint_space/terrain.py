"""Adjusting the reference stride to the terrain's height under each foot."""

from dataclasses import replace

import torch

from sinew.anatomy.limbs import SAGITTAL_ROLES, LegJoints
from sinew.control.locomotion.joint_space.motion_library import ReferenceState
from sinew.control.locomotion.legs import LegState
from sinew.rotations import about_vertical

SPOTS = (-0.02, 0.16, 0.35)
"""The heel, the toes, and the ground that a swinging foot must clear, in metres ahead of the ankle."""
BENDING = 4.5
"""The radians of knee that lift a foot by a metre."""


def on_terrain(reference: ReferenceState, legs: LegState, joints: LegJoints) -> ReferenceState:
    """``reference``, with the leg over the higher ground bent, standing soles along the ground, and the pelvis's height
    in the world."""
    feet = reference.feet.unflatten(1, (2, 3))
    spots = feet[:, :, None] + feet.new_tensor([[ahead, 0.0, 0.0] for ahead in SPOTS])
    ground = legs.ground_height((legs.position[:, None, None] + about_vertical(spots, legs.heading))[..., :2])
    swing = (1 - 2.5 * reference.loads).clamp(0, 1)
    under = ground[..., :2].mean(dim=2)
    under = torch.lerp(under, torch.maximum(under, (ground[..., 1] + ground[..., 2]) / 2), swing)
    lowest, standing = under.amin(dim=1, keepdim=True), 1.001 - swing
    base = (lowest + (under * standing).sum(dim=1, keepdim=True) / standing.sum(dim=1, keepdim=True)) / 2
    bend = (BENDING * (under - lowest)).clamp(max=0.7)
    slope = ((ground[..., 1] - ground[..., 0]) / (SPOTS[1] - SPOTS[0])).clamp(-0.2, 0.2)
    angles = reference.angles.clone()
    for role, change in zip(SAGITTAL_ROLES, (bend / 2, -bend, bend / 3 + slope * standing), strict=True):
        angles[:, joints.places(role)] += change
    feet = feet + torch.nn.functional.pad((under - base)[..., None], (2, 0))
    return replace(reference, angles=angles, feet=feet.flatten(1), height=reference.height + base)
