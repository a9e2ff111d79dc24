"""Characters and props as one binary glTF 2.0 file."""

import json
import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import Array, frame, transform
from sinew.files import atomic_path
from sinew.graphics.stage import linear
from sinew.motion.recording import Recording
from sinew.render.character.build import Animation, key_times
from sinew.render.character.parts import Part
from sinew.render.character.skeleton import Y_UP, in_parents
from sinew.render.playhead import is_placed, spread_out
from sinew.render.solids import prop_solids

type Json = dict[str, object]

_COMPONENTS = {"float32": 5126, "uint32": 5125, "uint16": 5123}
_KINDS = {(): "SCALAR", (2,): "VEC2", (3,): "VEC3", (4,): "VEC4", (4, 4): "MAT4"}
_VERTICES, _INDICES = 34962, 34963


class _Document:
    """The file's lists, by their keys in glTF, and its bytes."""

    def __init__(self) -> None:
        self.lists: dict[str, list[Json]] = {}
        self.data, self.roots = bytearray(), list[int]()
        self.channels: list[Json] = []
        self.samplers: list[Json] = []

    def add(self, key: str, item: Json) -> int:
        self.lists.setdefault(key, []).append(item)
        return len(self.lists[key]) - 1

    def view(self, values: NDArray, target: int | None = None) -> int:
        self.data += bytes(-len(self.data) % 4)
        view: Json = {"buffer": 0, "byteOffset": len(self.data), "byteLength": values.nbytes}
        self.data += values.tobytes()
        return self.add("bufferViews", view | ({"target": target} if target else {}))

    def accessor(
        self, values: ArrayLike, target: int | None = None, dtype: str = "float32", sparse: bool = False
    ) -> int:
        values = np.ascontiguousarray(values, dtype=dtype)
        rows = values.reshape(len(values), -1)
        item: Json = {"componentType": _COMPONENTS[dtype], "count": len(values), "type": _KINDS[values.shape[1:]]}
        item |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        if not sparse:
            return self.add("accessors", item | {"bufferView": self.view(values, target)})
        used = np.union1d(np.flatnonzero(rows.any(axis=1)), [0]).astype(np.uint32)
        indices = {"bufferView": self.view(used), "componentType": _COMPONENTS["uint32"]}
        stored = {"count": len(used), "indices": indices, "values": {"bufferView": self.view(values[used])}}
        return self.add("accessors", item | {"sparse": stored})

    def play(self, node: int, path: str, times: int, values: ArrayLike) -> None:
        self.samplers.append({"input": times, "output": self.accessor(values)})
        self.channels.append({"sampler": len(self.samplers) - 1, "target": {"node": node, "path": path}})

    def move(self, node: int, times: int, frames: Array) -> None:
        """Have a node follow ``frames`` (T, 4, 4), by the shorter turn from each to the next."""
        turns = Rotation.from_matrix(frames[:, :3, :3]).as_quat()
        flips = np.cumprod(np.append(1, np.where((turns[1:] * turns[:-1]).sum(axis=1) < 0, -1, 1)))
        self.play(node, "translation", times, frames[:, :3, 3])
        self.play(node, "rotation", times, turns * flips[:, None])

    def primitive(self, name: str, mesh: tuple[NDArray, NDArray, NDArray], color: ArrayLike, roughness: float) -> Json:
        """That of a ``mesh``'s vertices, faces and normals, which are z-up."""
        look = {"baseColorFactor": [*np.clip(linear(color)[0], 0, 1).tolist(), 1.0], "metallicFactor": 0.0}
        material = {"name": name, "doubleSided": True, "pbrMetallicRoughness": look | {"roughnessFactor": roughness}}
        places, normals = (self.accessor(transform(Y_UP, each), _VERTICES) for each in mesh[::2])
        indices = self.accessor(mesh[1].ravel(), _INDICES, "uint32")
        attributes = {"POSITION": places, "NORMAL": normals}
        return {"attributes": attributes, "indices": indices, "material": self.add("materials", dict(material))}


def _placed(name: str, matrix: Array) -> Json:
    turn = Rotation.from_matrix(matrix[:3, :3]).as_quat()
    return {"name": name, "translation": matrix[:3, 3].tolist(), "rotation": turn.tolist()}


def _mesh(document: _Document, part: Part, shapes: list[str]) -> int:
    primitive = document.primitive(part.name, (part.vertices, part.faces, part.normals), part.color, part.roughness)
    more = {"TEXCOORD_0": part.uvs * (1, -1) + (0, 1), "WEIGHTS_0": part.weights}
    more |= {} if part.colors is None else {"COLOR_0": np.clip(linear(part.colors), 0, 1)}
    attributes = {name: document.accessor(values, _VERTICES) for name, values in more.items()}
    attributes["JOINTS_0"] = document.accessor(part.joints, _VERTICES, "uint16")
    primitive["attributes"] |= attributes  # pyright: ignore[reportOperatorIssue]
    mesh: Json = {"name": part.name, "primitives": [primitive]}
    if len(part.shapes):
        primitive["targets"] = [
            {"POSITION": document.accessor(transform(Y_UP, each), sparse=True)} for each in part.shapes
        ]
        mesh |= {"weights": [0.0] * len(shapes), "extras": {"targetNames": shapes}}
    return document.add("meshes", mesh)


def _add_character(document: _Document, animation: Animation) -> None:
    meshes, times = (
        [_mesh(document, part, animation.shapes) for part in animation.parts],
        document.accessor(animation.times),
    )
    rest, parents = Y_UP @ animation.rest @ Y_UP.T, animation.parents
    binds = document.accessor(np.linalg.inv(rest).swapaxes(1, 2))
    for instance, frames in enumerate(animation.frames.swapaxes(0, 1)):
        first, moving = len(document.lists.get("nodes", ())), in_parents(Y_UP @ frames @ Y_UP.T, parents)
        for joint, (name, own) in enumerate(zip(animation.joints, in_parents(rest, parents), strict=True)):
            children = (first + np.flatnonzero(parents == joint)).tolist()
            node = document.add("nodes", _placed(name, own) | ({"children": children} if children else {}))
            document.move(node, times, moving[:, joint])
        name = f"{animation.name}_{instance}" if animation.frames.shape[1] > 1 else animation.name
        document.roots.append(
            document.add("nodes", {"name": name, "children": (first + np.flatnonzero(parents < 0)).tolist()})
        )
        skin = document.add(
            "skins", {"name": name, "joints": list(range(first, first + len(rest))), "inverseBindMatrices": binds}
        )
        for part, mesh in zip(animation.parts, meshes, strict=True):
            document.roots.append(document.add("nodes", {"name": part.name, "mesh": mesh, "skin": skin}))
            if len(part.shapes):
                document.play(document.roots[-1], "weights", times, animation.weights[:, instance].ravel())


def _add_props(document: _Document, recording: Recording) -> None:
    times = key_times(recording)
    kept, shifts = np.searchsorted(recording.times, times), spread_out(recording) - recording.origins
    for prop, solids in zip(recording.props, prop_solids(recording.props), strict=True):
        poses = prop.poses[kept] if len(prop.poses) > 1 else prop.poses
        if not (solids and (shown := np.flatnonzero(is_placed(poses).all(axis=0))).size):
            continue
        pieces = [
            document.primitive(prop.name, solid, piece.color, 0.6)
            for piece, solid in zip(prop.pieces, solids, strict=True)
        ]
        mesh = document.add("meshes", {"name": prop.name, "primitives": pieces})
        for instance in shown:
            frames = Y_UP @ frame(poses[:, instance, :3] + shifts[instance], poses[:, instance, 3:]) @ Y_UP.T
            document.roots.append(document.add("nodes", _placed(prop.name, frames[0]) | {"mesh": mesh}))
            if len(frames) > 1:
                document.move(document.roots[-1], document.accessor(times - times[0]), frames)


def write_glb(animations: Sequence[Animation], recording: Recording, path: Path) -> None:
    """Write some characters, and a recording's props, as one scene with one animation."""
    document = _Document()
    for animation in animations:
        _add_character(document, animation)
    _add_props(document, recording)
    data = document.data + bytes(-len(document.data) % 4)
    whole = {"asset": {"version": "2.0", "generator": "Sinew"}, "scene": 0, "scenes": [{"nodes": document.roots}]}
    whole["animations"] = [{"name": "Motion", "channels": document.channels, "samplers": document.samplers}]
    text = json.dumps(whole | document.lists | {"buffers": [{"byteLength": len(data)}]}, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(data), len(text), b"JSON")
    with atomic_path(path) as scratch:
        scratch.write_bytes(header + text + struct.pack("<I4s", len(data), b"BIN\0") + data)
