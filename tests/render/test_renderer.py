import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

from sinew import SinewError
from sinew.graphics.raster.renderer import Renderer
from sinew.graphics.scene import Camera, Look, Shape

FLAT = Look(ground=False, shadows=False, key=0.0, ambient=100.0, background=(0, 0, 0))
"""So bright that every channel with any colour saturates: a pixel's value is its coverage."""
ABOVE = Camera((0, 0, 2), (0, 0, 0), up=(0, 1, 0), fov=60)
SQUARE = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]], float), np.array([[0, 1, 2], [0, 2, 3]])


def ball(center, radius, **options):
    mesh = trimesh.creation.icosphere(4, radius)
    return Shape(mesh.vertices + center, mesh.faces, **{"gloss": 0.0} | options)


def rays(camera, width, height):
    x, y = np.meshgrid(np.arange(width) + 0.5 - width / 2, np.arange(height) + 0.5 - height / 2)
    return np.stack([x, y, np.full(x.shape, camera.focal_length(height))], axis=-1) @ camera.axes


@pytest.mark.parametrize("samples", [1, 4])
def test_a_sphere_covers_the_disc_that_geometry_gives_with_no_cracks(samples):
    cover = Renderer(200, 150, samples=samples).render([ball(0, 0.5)], ABOVE, FLAT)[..., 0] / 255
    radius = 75 / np.tan(np.radians(30)) * np.tan(np.arcsin(0.5 / 2))
    distance = np.hypot(*np.meshgrid(np.arange(200) - 99.5, np.arange(150) - 74.5))
    assert cover.sum() == pytest.approx(np.pi * radius**2, rel=0.005)
    assert (cover[distance < radius - 1] == 1).all()
    assert len(np.unique(cover)) == samples + 1


def test_a_fine_mesh_lit_at_its_corners_looks_as_it_does_lit_at_each_pixel():
    look, renderer = Look(ground=False), Renderer(96, 96)
    balls = (ball(0, 0.8, colors=(0.8, 0.5, 0.3), gloss=0.2, fine=fine) for fine in (False, True))
    each, corners = (renderer.render([shape], ABOVE, look).astype(int) for shape in balls)
    assert 0 < np.abs(each - corners).mean() < 0.3


@given(st.integers(0, 10_000))
def test_random_triangles_hide_one_another_as_a_ray_tracer_finds(seed):
    """Some of them reach behind the camera."""
    corners = np.random.default_rng(seed).uniform((-2, -2, -1), (2, 2, 3), (3, 3, 3))
    shapes = [Shape(each, [[0, 1, 2]], np.eye(3)[n], gloss=0, two_sided=True) for n, each in enumerate(corners)]
    picture = Renderer(64, 48, samples=1).render(shapes, ABOVE, FLAT)

    directions, depths = rays(ABOVE, 64, 48) / ABOVE.focal_length(48), []
    for a, b, c in corners:
        system = np.stack(np.broadcast_arrays(b - a, c - a, -directions), axis=-1)
        u, v, depth = np.moveaxis(np.linalg.solve(system, (ABOVE.position - a)[:, None])[..., 0], -1, 0)
        depths.append(np.where((u >= 0) & (v >= 0) & (u + v <= 1) & (depth > 0.04), depth, np.inf))
    expected = np.where(np.isfinite(np.min(depths, axis=0)), np.argmin(depths, axis=0), -1)
    assert (np.where(picture.any(axis=-1), picture.argmax(axis=-1), -1) != expected).sum() <= 2


def test_instances_look_like_copies():
    mesh, renderer = trimesh.creation.box((0.5, 0.3, 0.2)), Renderer(120, 90)
    placements = np.array(
        [trimesh.transformations.compose_matrix(angles=(n, 1, 0), translate=(n, 0, 1)) for n in (-1, 1)]
    )
    camera, tints = Camera((1, -5, 3), (0, 0, 1)), np.array([[1, 0.5, 0.2], [0.2, 0.5, 1]])
    instanced = Shape(mesh.vertices, mesh.faces, (1, 1, 1), placements=placements[:, None], tints=tints[:, None])
    copies = [
        Shape(trimesh.transform_points(mesh.vertices, at), mesh.faces, tint)
        for at, tint in zip(placements, tints, strict=True)
    ]
    assert np.abs(renderer.render([instanced], camera).astype(int) - renderer.render(copies, camera)).mean() < 0.05


def test_a_texture_has_v_upwards_and_faces_are_seen_from_outside_only():
    texture = np.kron([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [255, 255, 0]]], np.ones((8, 8, 1))).astype(np.uint8)
    square, renderer = Shape(*SQUARE, uvs=(SQUARE[0][:, :2] + 1) / 2, texture=texture, gloss=0), Renderer(40, 40)
    assert (renderer.render([square], ABOVE, FLAT)[10::20, 10::20] == texture[::8, ::8]).all()
    assert not renderer.render([square], Camera((0, 0, -2), (0, 0, 0)), FLAT).any()


def test_a_shadow_falls_along_the_light_on_the_ground_and_on_shapes():
    camera, look, renderer = Camera((0, -4, 4), (0, 0, 0), fov=45), Look(light=(1, 0, 1)), Renderer(240, 180)
    for floor in ([], [Shape(SQUARE[0] * 2 + (0, 0, 0.01), SQUARE[1])]):
        ratio = renderer.render([*floor, ball((0.5, 0, 1), 0.25)], camera, look) / renderer.render(floor, camera, look)
        (x, y), (far_x, far_y) = camera.project([(-0.5, 0, 0), (0.5, -1, 0)], 240, 180).astype(int)
        assert ratio[y, x].max() < 0.75
        assert ratio[far_y, far_x] == pytest.approx(1, abs=0.02)


def test_the_ground_is_ruled_at_whole_metres_and_hides_what_is_under_it():
    camera, renderer = Camera((0.5, 0.5, 3), (0.5, 0.5, 0), up=(0, 1, 0)), Renderer(301, 300)
    picture = renderer.render([], camera)
    line = camera.project((1, 0.5, 0), 301, 300)[0]
    assert 150 + picture[150, 150:, 2].argmax() == pytest.approx(line, abs=2)
    assert (renderer.render([ball((0.5, 0.5, -1), 0.3)], camera) == picture).all()


def test_vertices_that_blew_up_leave_the_rest_and_the_next_picture_alone():
    renderer, camera, good = Renderer(80, 60), Camera((0, -4, 2), (0, 0, 1)), ball((0, 0, 1), 0.3)
    expected = renderer.render([good], camera)
    for value in (np.nan, np.inf, 1e30):
        broken = Shape(np.full((4, 3), value), SQUARE[1], two_sided=True)
        assert (renderer.render([broken, good], camera) == expected).all()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Shape(SQUARE[0], [[0, 1, 4]]),
        lambda: Shape(SQUARE[0], [[0, 1, -1]]),
        lambda: Shape(*SQUARE, colors=np.ones((3, 3))),
        lambda: Shape(*SQUARE, parts=[0, 0, 0, 1]),
        lambda: Shape(*SQUARE, texture=np.zeros((2, 2, 3), np.uint8)),
        lambda: Camera((0, 0, 1), (0, 0, 1)),
        lambda: Renderer(0, 10),
        lambda: Renderer(10, 100_000),
    ],
)
def test_what_cannot_be_drawn_is_refused(make):
    with pytest.raises(SinewError):
        make()
