"""Reading BVH files: a skeleton of named joints, and its animation."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.formats.text import Line, is_comment, quoted, read_lines, read_numbers

MAX_JOINTS = 1000

_CHANNELS = tuple(axis + kind for kind in ("position", "rotation", "scale") for axis in "xyz")


@dataclass
class BvhJoint:
    """A joint, or an end site with the name "". ``parent`` is a place among the joints, or -1."""

    name: str
    parent: int
    offset: Array = field(default_factory=lambda: np.zeros(3))
    channels: dict[str, int] = field(default_factory=dict)
    """The column of each of its channels, in the file's order."""


@dataclass(frozen=True, eq=False)
class Bvh:
    """A skeleton, each joint after its parent, and its channels' ``values`` (T, channels) at ``times`` (T,).

    ``notes`` are sentences for the user on what is odd in the file.
    """

    source: str
    joints: list[BvhJoint]
    times: Array
    values: Array
    notes: tuple[str, ...] = ()

    def ancestry(self, joint: int) -> list[int]:
        """A joint, its parent, and so on to the root."""
        chain = [joint]
        while self.joints[chain[-1]].parent >= 0:
            chain.append(self.joints[chain[-1]].parent)
        return chain

    def offsets(self, joint: int) -> Array:
        """Where a joint is in its parent's axes, (T, 3)."""
        offsets = np.tile(self.joints[joint].offset, (len(self.times), 1))
        for channel, column in self.joints[joint].channels.items():
            if channel.endswith("position"):
                offsets[:, "xyz".index(channel[0])] = self.values[:, column]
        return offsets

    def motion(self, joint: int) -> tuple[Array, Array]:
        """A joint's position (T, 3), in the file's unit, and its own axes as columns (T, 3, 3)."""
        position, rotation = np.zeros((len(self.times), 3)), np.tile(np.eye(3), (len(self.times), 1, 1))
        for each in reversed(self.ancestry(joint)):
            position = position + np.matvec(rotation, self.offsets(each))
            for channel, column in self.joints[each].channels.items():
                if channel.endswith("rotation"):
                    turn = Rotation.from_euler(channel[0], self.values[:, [column]], degrees=True)
                    rotation = rotation @ turn.as_matrix()
        return position, rotation


def read_bvh(path: str | Path) -> Bvh:
    """Read a BVH file. Its angles are in degrees, and its lengths in no stated unit."""
    lines = read_lines(path)
    lines = [line for line in lines if not is_comment(line)] or lines
    if _words(lines[0])[:1] != ["hierarchy"]:
        raise SinewError(f"{path}, line {lines[0].number}: expected HIERARCHY, which starts a BVH file.")
    end = next((at for at, line in enumerate(lines[: 10 * MAX_JOINTS]) if _words(line) == ["motion"]), -1)
    joints = _read_skeleton(path, lines[: end if end >= 0 else 10 * MAX_JOINTS])
    if end < 0 or len(lines) < end + 3:
        raise SinewError(f"{path}, line {lines[-1].number}: the file ends without MOTION, Frames and Frame Time.")
    count, step = _setting(path, lines[end + 1], "frames"), _setting(path, lines[end + 2], "frame time")
    rows = lines[end + 3 :]
    if not 1e-6 <= step <= 1e3 and len(rows) != 1:
        raise SinewError(f"{path}, line {lines[end + 2].number}: Frame Time is {step:g}. Give it in seconds.")
    names = [f"{joint.name} {channel}" for joint in joints for channel in joint.channels]
    values = read_numbers(path, rows, " ", names)
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise SinewError(f"{path}, line {rows[row].number}: {names[column]} has no value.")
    notes = []
    if len(rows) != count:
        cause = ", so it may be cut off" if len(rows) < count else ""
        notes.append(f"The file declares {count:.0f} frames and holds {len(rows)}{cause}.")
    if not np.allclose(values[:, [name.endswith("scale") for name in names]], 1, atol=0.01):
        notes.append("Left out the scale channels.")
    return Bvh(str(path), joints, np.arange(len(rows), dtype=float) * step, values, tuple(notes))


def _words(line: Line) -> list[str]:
    return line.text[:200].lower().replace(":", " ").split()


def _number(path: str | Path, line: int, word: str) -> float:
    try:
        value = float(word.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        value = np.nan
    if not abs(value) < 1e15:
        raise SinewError(f"{path}, line {line}: expected a number, not {quoted(word)}.")
    return value


def _setting(path: str | Path, line: Line, name: str) -> float:
    *words, value = _words(line) or [""]
    if "".join(words) != name.replace(" ", ""):
        raise SinewError(f"{path}, line {line.number}: expected '{name.title()}:' and a number.")
    return _number(path, line.number, value)


def _read_skeleton(path: str | Path, lines: list[Line]) -> list[BvhJoint]:
    spaced = ((line.number, line.text.replace("{", " { ").replace("}", " } ")) for line in lines)
    tokens = [(number, word) for number, text in spaced for word in text.split()][:0:-1]
    joints: list[BvhJoint] = []
    inside, columns = [], 0

    def take() -> tuple[int, str]:
        if not tokens:
            raise SinewError(f"{path}, line {lines[-1].number}: the skeleton ends before its braces close.")
        return tokens.pop()

    while tokens or inside:
        line, word = take()
        keyword, where = word.lower(), f"{path}, line {line}"
        if keyword == "root" or (keyword in ("joint", "end") and inside):
            if len(joints) >= MAX_JOINTS:
                raise SinewError(f"{where}: over the limit of {MAX_JOINTS:,} joints.")
            name = []
            while (part := take())[1] != "{":
                if part[0] != line:
                    raise SinewError(f"{path}, line {part[0]}: expected {{, not {quoted(part[1])}.")
                name.append(part[1])
            joints.append(BvhJoint("" if keyword == "end" else " ".join(name), inside[-1] if inside else -1))
            inside.append(len(joints) - 1)
        elif keyword == "offset" and inside:
            joints[inside[-1]].offset = np.array([_number(path, *take()) for _ in range(3)])
        elif keyword == "channels" and inside == [*inside[:-1], len(joints) - 1]:
            for _ in range(int(_number(path, *take()))):
                line, channel = take()
                if channel.lower() not in _CHANNELS or channel.lower() in joints[-1].channels:
                    raise SinewError(f"{path}, line {line}: {quoted(channel)} is not a new channel, such as Xrotation.")
                joints[-1].channels[channel.lower()], columns = columns, columns + 1
        elif keyword == "}" and inside:
            inside.pop()
        else:
            raise SinewError(f"{where}: {quoted(word)} does not belong here.")
    if not columns:
        raise SinewError(f"{path}, line {lines[-1].number}: the skeleton has no channels.")
    return joints
