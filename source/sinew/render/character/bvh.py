"""A recording's first instance as a BVH file: y up, in centimetres."""

import warnings
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import Array
from sinew.files import atomic_path
from sinew.graphics.scene import unit
from sinew.motion.recording import Recording
from sinew.render.character.build import bone_frames_at, key_times
from sinew.render.character.skeleton import Y_UP, build_skeleton
from sinew.render.playhead import select

TIP = 0.3
"""A last joint's end lies this share of its own offset beyond it."""
SHORTEST = 0.03
"""A joint nearer to its child than this, in metres, is not aimed at it."""


def _aimed(turns: Array, offset: Array, wanted: Array) -> Array:
    """``turns`` (T, 3, 3), each changed by the least that lays ``offset`` (3,) along one of ``wanted`` (T, 3)."""
    now, aim = unit(turns @ offset), unit(wanted)
    return Rotation.from_quat(np.column_stack([np.cross(now, aim), 1 + (now * aim).sum(axis=1)])).as_matrix() @ turns


def write_bvh(recording: Recording, path: Path) -> None:
    """Only roots move from their places, so a joint with one child is aimed at where the simulation has that."""
    recording = select(recording, instances=slice(1))
    skeleton, times = build_skeleton(recording.body), key_times(recording)
    frames = Y_UP @ skeleton.frames(bone_frames_at(recording, times)[:, 0]) @ Y_UP.T
    rest = (Y_UP @ skeleton.frames(skeleton.rest))[:, :3, 3]
    kept = [at for at, name in enumerate(skeleton.names) if not name.endswith("Roll")]
    lines, columns = ["HIERARCHY"], list[Array]()

    def numbers(values: Array) -> str:
        return " ".join(f"{each:.4f}" for each in values)

    def add(joint: int, depth: int, outer: Array, place: Array) -> None:
        children, indent = [at for at in kept if skeleton.parents[at] == joint], "\t" * depth
        offset, turns = rest[joint] - rest[skeleton.parents[joint]] if depth else np.zeros(3), frames[:, joint, :3, :3]
        place = place + outer @ offset if depth else frames[:, joint, :3, 3]
        if len(children) == 1 and np.linalg.norm(rest[children[0]] - rest[joint]) > SHORTEST:
            turns = _aimed(turns, rest[children[0]] - rest[joint], frames[:, children[0], :3, 3] - place)
        angles = Rotation.from_matrix(outer.swapaxes(-1, -2) @ turns).as_euler("ZXY", degrees=True)
        columns.extend([*([] if depth else [100 * place]), np.unwrap(angles, period=360, axis=0)])
        channels = f"{'3' if depth else '6 Xposition Yposition Zposition'} Zrotation Xrotation Yrotation"
        lines.extend([f"{indent}{'JOINT' if depth else 'ROOT'} {skeleton.names[joint]}", f"{indent}{{"])
        lines.extend([f"{indent}\tOFFSET {numbers(100 * offset)}", f"{indent}\tCHANNELS {channels}"])
        for child in children:
            add(child, depth + 1, turns, place)
        if not children:
            tip = TIP * offset if offset.any() else np.array([0.0, 0.1, 0.0])
            lines.extend(f"{indent}\t{each}" for each in ("End Site", "{", f"\tOFFSET {numbers(100 * tip)}", "}"))
        lines.append(f"{indent}}}")

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Gimbal lock")  # The angles that it then picks give the same turn.
        for root in np.flatnonzero(skeleton.parents < 0).tolist():
            add(root, 0, np.eye(3), np.zeros(3))
    step = times[1] - times[0] if len(times) > 1 else 1 / 30
    lines += ["MOTION", f"Frames: {len(times)}", f"Frame Time: {step:.8f}", *map(numbers, np.hstack(columns))]
    with atomic_path(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="ascii")
