import numpy as np
import pytest
import torch
from scipy.spatial.transform import Rotation

from sinew.vision import orbit
from sinew.vision.globes import TONE, Globes
from sinew.vision.oculomotor import Oculomotor

UPRIGHT = torch.tensor([[-0.078, 0, -0.052, 0, 0, 0, 1]])
"""A skull with the point between its eyes at the origin."""

# The textbook's table: abduction, elevation and intorsion, where 0 is left unchecked.
ACTIONS = {
    "lateral_rectus": (1, 0, 0),
    "medial_rectus": (-1, 0, 0),
    "superior_rectus": (0, 1, 1),
    "inferior_rectus": (0, -1, -1),
    "superior_oblique": (1, -1, 1),
    "inferior_oblique": (1, 1, -1),
}


def turns(globes):
    return Rotation.from_quat(globes.rotations.reshape(-1, 4)).as_rotvec(degrees=True).reshape(-1, 2, 3)


def look(motor, place, steps=60):
    count = len(place)
    for _ in range(steps):
        motor.step(UPRIGHT.expand(count, 7), torch.zeros(count, 3), place)


def test_each_muscle_has_its_textbook_action_in_both_eyes():
    globes, excitations = Globes(7), torch.full((7, 2, 6), TONE)
    excitations[:6] += 0.1 * torch.eye(6)[:, None]
    globes.step(excitations, 1.0)
    left, right = (turns(globes)[:6] - turns(globes)[6]).swapaxes(0, 1)
    assert right == pytest.approx(left * (-1, 1, -1), abs=1e-2)
    for name, (roll, pitch, yaw) in zip(orbit.NAMES, left, strict=True):
        expected = np.array(ACTIONS[name])
        assert np.array_equal(np.sign([yaw, -pitch, roll]) * np.abs(expected), expected), name


def test_a_released_globe_drifts_back_with_a_time_constant_like_a_person_s():
    globes, tone = Globes(2), torch.full((2, 2, 6), TONE)
    pulled = tone.clone()
    pulled[0, :, 0] += 0.1
    globes.step(pulled, 2.0)
    before = np.diff(turns(globes)[:, 0, 2]).item()
    globes.step(tone, 0.1)
    assert 0.07 < 0.1 / np.log(before / np.diff(turns(globes)[:, 0, 2]).item()) < 0.3


def test_the_eyes_meet_on_a_near_point_and_keep_listing_s_law():
    places = torch.tensor([[0.4, 0.2, 0.15], [0.4, -0.15, -0.2], [0.25, 0, 0]])
    globes = Globes(3)
    look(Oculomotor(globes), places, 100)
    axes = Rotation.from_quat(globes.rotations.reshape(-1, 4)).apply([1, 0, 0]).reshape(3, 2, 3)
    lines = places.numpy()[:, None] - [(0, 0.032, 0), (0, -0.032, 0)]
    assert axes == pytest.approx(lines / np.linalg.norm(lines, axis=-1, keepdims=True), abs=2e-3)
    assert np.abs(turns(globes)[..., 0]).max() < 0.1


def test_the_head_is_asked_to_take_what_the_eyes_cannot_reach():
    motor = Oculomotor(Globes(2))
    yaws = torch.tensor([5.0, 80.0]).deg2rad()
    look(motor, 5 * torch.stack([yaws.cos(), yaws.sin(), 0 * yaws], -1), 40)
    head = Rotation.from_quat(motor.head_rotation).as_rotvec(degrees=True)[:, 2]
    assert head[0] < 2.5 and 65 < head[1] < 80
    assert turns(motor.globes)[:, :, 2].mean(1) == pytest.approx([5, 38], abs=0.2)
