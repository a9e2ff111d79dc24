"""A drawing in viser's 3D view."""

from collections.abc import Callable
from functools import cache

import numpy as np
import viser
from numpy.typing import ArrayLike, NDArray

from sinew.graphics.scene import Look, Shape, ring_faces, unit
from sinew_tasks.studio.drawing import Drawing, Tubes


class BrowserScene:
    """Instanced meshes, and tubes as chains of short cylinders. ``clicked`` is given a click's ray in the world.

    To follow an instance the world slides back under it, which leaves the camera free for the user to turn.
    """

    def __init__(self, server: viser.ViserServer, clicked: Callable[[NDArray], None]) -> None:
        self._server, scene, look = server, server.scene, Look()
        self._meshes: dict[str, tuple[Shape, viser.BatchedMeshHandle]] = {}
        scene.set_up_direction("+z")
        scene.set_background_image(np.tile(_bytes(look.background), (2, 2, 1)), format="png")
        scene.configure_default_lights(cast_shadow=False)
        server.initial_camera.near = 0.05
        self._focus = np.zeros(3)
        red, green, blue = _bytes(look.floor).tolist()
        lines = red, green, blue
        self._floor = scene.add_grid(
            "/floor", 160, 160, cell_size=1, section_size=1, cell_color=lines, section_color=lines, fade_distance=60
        )

        @scene.on_click()
        def _(event: viser.SceneClickEvent) -> None:
            clicked(np.array([event.ray_origin + self._focus, event.ray_direction]))

    def show(self, drawing: Drawing, follow: bool, fresh: bool) -> None:
        """Move the meshes, and add and remove those that come and go."""
        wanted = {
            f"{name}.{at}": (shape, _instances(shape, model.poses[:, at]))
            for name, model in drawing.models.items()
            for at, shape in enumerate(model.shapes)
        }
        wanted |= {name: (_cylinder(len(each.radii)), _cylinders(each)) for name, each in drawing.tubes.items()}
        wanted = {name: each for name, each in wanted.items() if len(each[1]["batched_positions"])}
        with self._server.atomic():
            if follow or fresh:
                self._focus = drawing.focus
                self._floor.position = np.append(-drawing.focus[:2] % 1.0, -drawing.focus[2])
            self._floor.visible = drawing.floor
            for name in set(self._meshes) - (set() if fresh else set(wanted)):
                self._meshes.pop(name)[1].remove()
            for name, (shape, instances) in wanted.items():
                # The page would move a parent frame sooner than its meshes, which then would shake.
                places = (instances["batched_positions"] - self._focus).astype(np.float32)
                self._place(name, shape, instances | {"batched_positions": places})
        if fresh:
            camera = drawing.camera
            for view in (self._server.initial_camera, *(each.camera for each in self._server.get_clients().values())):
                view.position, view.look_at = np.asarray(camera.position), np.asarray(camera.target)
                view.fov = float(np.radians(camera.fov))

    def _place(self, name: str, shape: Shape, instances: dict[str, NDArray]) -> None:
        vertices, faces = np.asarray(shape.vertices, np.float32), np.asarray(shape.faces, np.uint32)
        before, mesh = self._meshes.get(name, (None, None))
        if before and mesh and before is not shape and not np.array_equal(before.faces, shape.faces):
            mesh = mesh.remove()
        if mesh is None:
            mesh = self._server.scene.add_batched_meshes_simple(
                f"/{name}",
                vertices,
                faces,
                instances["batched_wxyzs"],
                instances["batched_positions"],
                batched_colors=instances["batched_colors"],
                lod="off",
                side="double" if shape.two_sided else "front",
                flat_shading=shape.is_ground,
            )
        for field, values in (instances | ({} if before is shape else {"vertices": vertices})).items():
            setattr(mesh, field, values)
        self._meshes[name] = shape, mesh


def _bytes(colors: ArrayLike) -> NDArray[np.uint8]:
    return (255 * np.clip(colors, 0, 1)).round().astype(np.uint8)


def _linear(colors: ArrayLike) -> NDArray[np.uint8]:
    """Viser takes the colours of batched meshes as linear light."""
    return _bytes(np.power(colors, 2.2))


def _instances(shape: Shape, poses: NDArray) -> dict[str, NDArray]:
    turns = poses[:, [6, 3, 4, 5]]
    return {"batched_positions": poses[:, :3], "batched_wxyzs": turns, "batched_colors": _linear(shape.colors)}


def _cylinder(tubes: int) -> Shape:
    return _unit_cylinder(10 if tubes < 300 else 6 if tubes < 3000 else 3)


@cache
def _unit_cylinder(sides: int) -> Shape:
    """Of radius 1, about z, and a little over 1 long so that a bend leaves no gap."""
    angles = 2 * np.pi * np.arange(sides) / sides
    vertices = np.array([(np.cos(a), np.sin(a), z) for z in (-0.6, 0.6) for a in angles])
    return Shape(vertices, ring_faces(np.arange(len(vertices)).reshape(-1, sides)), two_sided=True)


def _cylinders(tubes: Tubes) -> dict[str, NDArray]:
    steps = np.diff(tubes.centers, axis=1).reshape(-1, 3)
    radii, along = (
        ((tubes.radii[:, 1:] + tubes.radii[:, :-1]) / 2).ravel(),
        unit(steps + np.array([0, 0, 1e-9], np.float32)),
    )
    along *= np.where(along[:, 2:] < 0, -1, 1)
    flesh = np.maximum(tubes.flesh[:, 1:], tubes.flesh[:, :-1])[..., None]
    return {
        "batched_positions": tubes.centers[:, :-1].reshape(-1, 3) + steps / 2,
        "batched_wxyzs": unit(np.stack([1 + along[:, 2], -along[:, 1], along[:, 0], 0 * radii], axis=-1)),
        "batched_scales": np.stack([radii, radii, np.maximum(np.linalg.norm(steps, axis=1), radii)], axis=-1),
        "batched_colors": _linear(tubes.tendon + (tubes.colors[:, None] - tubes.tendon) * flesh).reshape(-1, 3),
    }
