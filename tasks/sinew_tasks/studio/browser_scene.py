"""A sight in viser's 3D view."""

from typing import Any

import numpy as np
import viser
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from sinew.graphics.bones import BONE_COLOR, bone_meshes
from sinew.graphics.figure import SKIN_COLOR
from sinew.graphics.scene import Look, Shape, ring_faces, unit
from sinew.muscle.strands import TENDON_COLOR, level_colors
from sinew_tasks.studio.desk import Sight, Viewing
from sinew_tasks.studio.staging import Staged


class BrowserScene:
    """Instanced bones, and muscles as chains of short cylinders.

    To follow an instance the world slides back under it, which leaves the camera free for the user to turn.
    """

    def __init__(self, server: viser.ViserServer) -> None:
        self._server, self._cast, look = server, (None, 0), Look()
        self._meshes: dict[str, Any] = {}
        server.scene.set_up_direction("+z")
        server.scene.set_background_image(np.tile(_bytes(look.background), (2, 2, 1)), format="png")
        server.scene.configure_default_lights(cast_shadow=False)
        self._focus = np.zeros(3, np.float32)
        lines = tuple(_bytes(look.floor).tolist())
        self._floor = server.scene.add_grid(
            "/floor", 160, 160, cell_size=1, section_size=1, cell_color=lines, section_color=lines, fade_distance=60
        )

    def show(self, sight: Sight, viewing: Viewing) -> None:
        """Move the bodies."""
        staged = Staged(sight, viewing)
        with self._server.atomic():
            if self._cast != (sight.figure, len(sight.poses)):
                self._recast(staged)
                self._cast = sight.figure, len(sight.poses)
            if viewing.follow:
                self._focus, self._floor.position = staged.focus.astype(np.float32), -staged.focus % 1.0
            staged.placed.frames[..., :3, 3] -= self._focus
            staged.placed.lines[:] -= self._focus
            for name, mesh in self._meshes.items():
                mesh.visible = name.partition("/")[0] in (*viewing.layers, "props")
            for number, shape in enumerate(sight.props):
                self._show_prop(f"props/{number}", shape)
            if "bones" in viewing.layers:
                frames = staged.placed.frames
                turns = Rotation.from_matrix(frames[..., :3, :3].reshape(-1, 3, 3), assume_valid=True)
                turns = turns.as_quat(scalar_first=True).reshape(len(frames), -1, 4)
                for bone in range(frames.shape[1]):
                    if mesh := self._meshes.get(f"bones/{bone}"):
                        mesh.batched_positions, mesh.batched_wxyzs = frames[:, bone, :3, 3], turns[:, bone]
            if "muscles" in viewing.layers and "muscles" in self._meshes:
                for name, values in _cylinders(staged).items():
                    setattr(self._meshes["muscles"], name, values)
            if "skin" in viewing.layers and "skin" in self._meshes:
                self._meshes["skin"].vertices = staged.skin()[0]

    def _add(self, name: str, *arrays: ArrayLike, **options: Any) -> None:
        add = self._server.scene.add_batched_meshes_simple
        self._meshes[name] = add(f"/world/{name}", *map(np.asarray, arrays), lod="off", **options)

    def _show_prop(self, name: str, shape: Shape) -> None:
        frames = np.asarray(shape.placements)[:, 0]
        turns = Rotation.from_matrix(frames[:, :3, :3]).as_quat(scalar_first=True)
        places = frames[:, :3, 3] - self._focus
        if name not in self._meshes:
            self._add(name, shape.vertices, shape.faces, turns, places, batched_colors=_linear(shape.colors))
        self._meshes[name].batched_positions, self._meshes[name].batched_wxyzs = places, turns

    def _recast(self, staged: Staged) -> None:
        scene, count, body = self._server.scene, len(staged.levels), staged.figure.body
        while self._meshes:
            self._meshes.popitem()[1].remove()
        still = np.tile([1.0, 0, 0, 0], (count, 1)), np.zeros((count, 3))
        for bone, mesh in enumerate(bone_meshes(body, staged.detail.bone_triangles)):
            if len(mesh.faces):
                self._add(f"bones/{bone}", mesh.vertices, mesh.faces, *still, batched_colors=_linear(BONE_COLOR))
        if len(staged.figure.strands.muscles):
            self._add("muscles", *_unit_cylinder(staged.detail.sides), side="double", **_cylinders(staged))
        if body.skins:
            self._meshes["skin"] = scene.add_mesh_simple("/world/skin", *staged.skin(), color=SKIN_COLOR)
        camera, first = staged.camera(), self._server.initial_camera
        for view in (first, *(client.camera for client in self._server.get_clients().values())):
            view.position, view.look_at = np.asarray(camera.position), np.asarray(camera.target)
            view.fov = float(np.radians(camera.fov))


def _bytes(colors: ArrayLike) -> NDArray[np.uint8]:
    return (255 * np.asarray(colors)).round().astype(np.uint8)


def _linear(colors: ArrayLike) -> NDArray[np.uint8]:
    """Viser takes the colours of batched meshes as linear light."""
    return _bytes(np.power(colors, 2.2))


def _unit_cylinder(sides: int) -> tuple[NDArray, NDArray]:
    """Of radius 1, about z, and a little over 1 long so that a bend leaves no gap."""
    angles = 2 * np.pi * np.arange(sides) / sides
    vertices = np.array([(np.cos(a), np.sin(a), z) for z in (-0.6, 0.6) for a in angles])
    return vertices, ring_faces(np.arange(len(vertices)).reshape(-1, sides))


def _cylinders(staged: Staged) -> dict[str, Any]:
    strands = staged.figure.strands
    spindles = strands.spindles(staged.placed.lines, staged.detail.rings)
    steps = np.diff(spindles.centers, axis=2).reshape(-1, 3)
    radii, along = ((spindles.radii[..., 1:] + spindles.radii[..., :-1]) / 2).ravel(), unit(steps)
    along *= np.where(along[:, 2:] < 0, -1, 1)
    flesh = np.maximum(spindles.flesh[:, 1:], spindles.flesh[:, :-1])[..., None]
    bellies = level_colors(staged.levels[:, strands.muscles])[:, :, None]
    return {
        "batched_positions": spindles.centers[:, :, :-1].reshape(-1, 3) + steps / 2,
        "batched_wxyzs": unit(np.stack([1 + along[:, 2], -along[:, 1], along[:, 0], 0 * radii], axis=-1)),
        "batched_scales": np.stack([radii, radii, np.linalg.norm(steps, axis=1) + 1e-6], axis=-1),
        "batched_colors": _linear(TENDON_COLOR + (bellies - TENDON_COLOR) * flesh).reshape(-1, 3),
    }
