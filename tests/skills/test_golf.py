"""The club, the green and the ball's laws, with no simulator."""

import math

import numpy as np
import pytest
import torch
import trimesh
from scipy.spatial.transform import Rotation

from sinew.anatomy.body import Body, Bone, Joint
from sinew.anatomy.kinematics import bone_frames, frame, transform
from sinew_tasks.skills.putt import green, putter

STEP = 0.001


def travel(speed: float, spin: float, stimp: float) -> float:
    """The metres that a ball goes, by Newton's laws for a solid sphere with Coulomb friction at its lowest point."""
    radius, mass, distance = green.BALL_RADIUS, green.BALL_MASS, 0.0
    for _ in range(10_000):
        torque = green.rolling_resistance(torch.tensor([[0.0, spin, 0.0]]), torch.tensor([stimp]), STEP)[0, 1].item()
        spin += STEP * torque / (0.4 * mass * radius**2)
        most = green.SKID * 9.81 * STEP
        rub = min(max((speed - spin * radius) / 3.5, -most), most)
        speed, spin = speed - rub, spin + 2.5 * rub / radius
        distance += STEP * speed
        if speed < 1e-3:
            return distance
    raise AssertionError("The ball never stopped.")


def test_a_ball_from_a_stimpmeter_rolls_the_stimp_in_feet():
    assert travel(1.83, 1.83 / green.BALL_RADIUS, 10.0) == pytest.approx(3.048, abs=0.01)


@pytest.mark.parametrize(("stimp", "distance"), [(7.0, 1.0), (12.0, 2.4)])
def test_a_ball_struck_at_the_launch_speed_goes_the_distance(stimp, distance):
    speed = green.launch_speed(torch.tensor(stimp), distance).item()
    assert travel(speed, 0.0, stimp) == pytest.approx(distance, rel=0.01)


def test_grass_leaves_a_still_ball_alone():
    assert not green.rolling_resistance(torch.zeros(1, 3), torch.tensor([10.0]), STEP).any()


def test_the_green_faces_up_and_lacks_only_a_108_mm_hole():
    mesh = trimesh.Trimesh(*green.green_mesh(), process=False)
    level = mesh.face_normals[:, 2] > 0.999
    assert np.linalg.norm(mesh.vertices[:, :2], axis=1).min() == pytest.approx(0.054)
    assert (2 * green.REACH) ** 2 - mesh.area_faces[level].sum() == pytest.approx(math.pi * 0.054**2, rel=0.02)
    assert (np.sum(mesh.face_normals * mesh.triangles_center, axis=1)[~level] < 0).all()


def test_the_club_has_the_inertia_of_its_solids():
    solids = []
    for mass, piece in zip(putter.MASSES, putter.PIECES, strict=True):
        place, (radius, half, _) = frame(piece.position, piece.rotation), piece.size
        box = trimesh.creation.box(2 * np.array(piece.size), place) if piece.shape == "box" else None
        solid = box or trimesh.creation.cylinder(radius, 2 * half, transform=place)
        solid.density = mass / solid.volume
        solids.append(solid)
    bone = putter.putter_bone()
    about = frame(bone.center_of_mass, (0, 0, 0, 1))
    assert bone.mass == pytest.approx(0.53)
    assert bone.inertia_matrix == pytest.approx(sum(each.moment_inertia_frame(about) for each in solids), abs=1e-6)


def test_the_shaft_is_welded_through_the_palm_and_square_at_address():
    hand = Bone(putter.HOLDER, 1.0, inertia=(0.01, 0.01, 0.01, 0.0, 0.0, 0.0))
    body = putter.with_putter(Body("hand", bones=(hand,), joints=(Joint("wrist", child=hand.name),)))
    club = frame((0, 0, 0), body.ground_rotation) @ bone_frames(body, body.default_pose)[1]
    assert transform(club, putter.HOLDS[0]) == pytest.approx(putter.PALMS[0])
    assert (putter.TURNS[0] * Rotation.from_matrix(club[:3, :3])).magnitude() == pytest.approx(0.0, abs=1e-6)
    assert putter.with_putter(body) is body
