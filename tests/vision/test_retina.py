import mujoco
import numpy as np
import pytest
import torch
import trimesh
from scipy.spatial.transform import Rotation

from sinew import SinewError
from sinew.vision.retina import Layout, RayCaster
from sinew.vision.scene import Scene, board, box, capsule, cylinder, mesh, sphere

AHEAD = torch.tensor([0.0, 0, 1, 0, 0, 0, 1]).repeat(1, 2, 1)


def test_the_mosaic_is_the_thesis_s_and_differs_between_the_eyes():
    directions = Layout().directions()
    assert directions.shape == (2, 9936, 3)
    assert np.linalg.norm(directions, axis=-1) == pytest.approx(1, abs=1e-6)
    assert not np.allclose(directions[0], directions[1])
    assert np.array_equal(directions, Layout().directions())


def test_rays_meet_the_shapes_and_faces_that_mujoco_finds():
    rock, turns = trimesh.creation.icosahedron(), Rotation.random(5, random_state=1).as_quat()
    places = [(2, 0.1, 1), (2, 1, 1.2), (2, -0.8, 0.5), (1.5, -0.3, 1.6), (5, 1, 2)]
    poses = [{"position": place, "rotation": tuple(turn)} for place, turn in zip(places, turns, strict=True)]
    makers = [(sphere, 0.2), (box, (0.4, 0.6, 0.8)), (cylinder, 0.3, 0.5), (capsule, 0.15, 0.6)]
    makers.append((mesh, rock.vertices, rock.faces))
    scene = Scene([make(*sizes, **pose) for (make, *sizes), pose in zip(makers, poses, strict=True)])
    kinds = ['size=".2"', 'type="box" size=".2 .3 .4"', 'type="cylinder" size=".3 .25"']
    kinds += ['type="capsule" size=".15 .3"', 'type="mesh" mesh="rock"']

    def text(values):
        return " ".join(map(str, np.ravel(values)))

    geoms = "".join(
        f'<geom {kind} pos="{text(place)}" quat="{text(np.roll(turn, 1))}"/>'
        for kind, place, turn in zip(kinds, places, turns, strict=True)
    )
    model = mujoco.MjModel.from_xml_string(
        f'<mujoco><asset><mesh name="rock" vertex="{text(rock.vertices)}" face="{text(rock.faces)}"/></asset>'
        f'<worldbody>{geoms}<geom type="plane" size="0 0 1"/></worldbody></mujoco>'
    )
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    eye, poses = Rotation.from_euler("xyz", (0.3, 0.1, 0.1)), AHEAD.clone()
    poses[..., 3:] = torch.tensor(eye.as_quat())
    caster = RayCaster(scene, Layout(rings=40, inner=0.05))
    signal, hits, shades = caster(poses)[0, 0].numpy(), [], []
    for ray in eye.apply(caster.layout.directions()[0].astype(float)):
        geom, normal = np.zeros(1, np.int32), np.zeros(3)
        mujoco.mj_ray(model, data, np.array([0.0, 0, 1]), ray, None, 1, -1, geom, normal)
        hits.append(-2 if geom[0] == 5 else geom[0])
        shades.append(0.6 * (0.45 + 0.55 * max(normal @ scene.light[0].numpy(), 0)))
    hits = np.array(hits)
    assert set(hits) == set(range(-2, 5))
    assert caster.hits[0, 0].tolist() == hits.tolist()
    assert signal[hits >= 0, 0] == pytest.approx(np.array(shades)[hits >= 0], abs=2e-3)


def test_a_far_ball_fills_the_solid_angle_of_its_cone():
    caster = RayCaster(Scene([sphere(0.11, position=(8, 0.05, 1))]))
    caster(AHEAD)
    filled = caster.layout.solid_angles()[caster.hits[0, 0] == 0].sum()
    assert filled == pytest.approx(np.pi * (0.11 / 8) ** 2, rel=0.02)


def test_a_picture_is_seen_upright_and_each_instance_has_its_own():
    picture = np.ones((20, 20))
    picture[:10, :10] = 0
    scene = Scene([board(1, 1, picture, position=(1, 0, 1))], num_envs=2)
    scene.pictures[0][1] = 1.0
    caster = RayCaster(scene)
    dark = caster(AHEAD.repeat(2, 1, 1))[:, 0, :, 0] < 0.05
    assert dark[0].any() and not dark[1].any()
    assert (caster.directions[0, dark[0], 1:] > 0).all()


def test_a_covered_eye_sees_black():
    caster = RayCaster(Scene([]))
    caster.covered[0, 1] = True
    left, right = caster(AHEAD)[0]
    assert left.min() > 0 and right.max() == 0


@pytest.mark.parametrize(
    "bad",
    [
        lambda: Layout(rings=1),
        lambda: Layout(outer=70),
        lambda: Scene([sphere(-1)]),
        lambda: Scene([board(1, 1, np.ones((4, 4, 4)))]),
        lambda: Scene([mesh(np.eye(3), [(0, 1, 3)])]),
        lambda: RayCaster(Scene([]))(AHEAD[0]),
    ],
)
def test_bad_input_is_refused(bad):
    with pytest.raises(SinewError):
        bad()
