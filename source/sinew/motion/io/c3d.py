"""Reading C3D files: Intel, DEC and MIPS numbers, stored as integers or floats.

It is read here, and only tested against ezc3d, because that library can take a file cut short for a whole one.
"""

from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.kinematics import Array
from sinew.errors import SinewError
from sinew.files import check_input
from sinew.motion.io.markers import Markers, cut_off, in_metres

MAX_BYTES = 512 * 2**20

_BLOCK = 512
_INTEL, _DEC, _MIPS = 84, 85, 86
_LARGEST = 1e15
_LENGTH_WORDS = ("millimeters", "centimeters", "decimeters", "meters", "inches", "feet")


@dataclass(frozen=True, eq=False)
class C3d:
    """What a C3D file holds.

    Args:
        parameters: By "GROUP:NAME": a list of texts, or numbers with the file's last dimension first.
        rate: Frames a second.
        points: In the file's unit, with NaN where a point was not seen, (T, K, 3).
        analog: The analogue channels as stored, a whole number of samples to a frame, (S, A).
        integers: Whether the file stores integers.
        notes: Sentences for the user, on what the file lacks and where it contradicts itself.
    """

    source: str
    parameters: dict[str, Any]
    rate: float
    points: Array
    analog: NDArray[Any]
    integers: bool
    notes: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        """The points' unit of length. Some programs keep only four letters of it, or store each letter as a text."""
        texts = self.texts("POINT:UNITS")
        text = "".join(texts if len(texts) == 2 == len("".join(texts)) else texts[:1])
        return next((word for word in _LENGTH_WORDS if text[1:] and word.startswith(text.lower()[:4])), text)

    def numbers(self, name: str) -> Array:
        """A parameter's numbers in one row, with those of its continuations (NAME2, ...); empty if it has none."""
        return _numbers(self.parameters, name)

    def texts(self, name: str) -> list[str]:
        """A parameter's texts, with those of its continuations."""
        return [text for part in _parts(self.parameters, name) if isinstance(part, list) for text in part]

    def channel(self, index: int) -> Array:
        """An analogue channel, counted from 0, in its own unit, (S,)."""
        scales, offsets, gain = (self.numbers(f"ANALOG:{name}") for name in ("SCALE", "OFFSET", "GEN_SCALE"))
        if not 0 <= index < min(self.analog.shape[1], len(scales)):
            raise SinewError(f"{self.source}: analogue channel {index + 1} is missing, or has no ANALOG:SCALE.")
        stored, offset = self.analog[:, index].astype(float), offsets[index] if index < len(offsets) else 0.0
        if "UNSIGNED" in self.texts("ANALOG:FORMAT"):
            stored, offset = stored % 2**16 if self.integers else stored, offset % 2**16
        return (stored - offset) * scales[index] * (gain[0] if gain.size else 1.0)

    def markers(self, units: str = "") -> Markers:
        """The points, with time counted from the first frame. ``units`` replaces the file's unit of length."""
        count = self.points.shape[1]
        if not count:
            raise SinewError(f"{self.source}: the file holds no markers.")
        labels = (self.texts("POINT:LABELS") + [""] * count)[:count]
        names = tuple(label or f"unnamed {place}" for place, label in enumerate(labels, 1))
        positions = in_metres(f"{self.source}, POINT:UNITS", self.points, self.unit, units)
        people, prefixes = self.texts("SUBJECTS:NAMES"), self.texts("SUBJECTS:LABEL_PREFIXES")
        subjects = tuple(zip(people, prefixes + [""] * len(people), strict=False))
        times = np.arange(len(positions)) / self.rate
        return Markers(names, times, positions, source=self.source, notes=self.notes, subjects=subjects)


class _Layout(NamedTuple):
    """How the frames are stored. Each has four numbers for each point, then ``samples`` of each analogue channel."""

    first_block: int
    frames: int
    points: int
    channels: int
    samples: int
    scale: float

    @property
    def start(self) -> int:
        return (self.first_block - 1) * _BLOCK

    @property
    def number_bytes(self) -> int:
        return 4 if self.scale < 0 else 2

    @property
    def frame_bytes(self) -> int:
        return (4 * self.points + self.channels * self.samples) * self.number_bytes


def read_c3d(path: str | Path) -> C3d:
    """Read a C3D file."""
    raw = check_input(path, MAX_BYTES).read_bytes()
    start = (raw[0] - 1) * _BLOCK
    has_header = raw[1:2] == b"\x50" and _BLOCK <= start <= len(raw) - _BLOCK
    if not has_header or raw[start + 3] not in (_INTEL, _DEC, _MIPS):
        raise SinewError(f"{path}: this is not a C3D file, or its header is damaged.")
    processor = raw[start + 3]
    words = (_decode(raw[:24], 2, processor).astype(int) % 2**16).tolist()
    scale, header_rate = _decode(raw[12:16] + raw[20:24], 4, processor).tolist()
    parameters = _read_parameters(path, raw, start, (words[8] - 1) * _BLOCK)
    rate = next((each for each in (*_numbers(parameters, "POINT:RATE")[:1], header_rate) if 1e-3 < each < 1e6), 0.0)
    if not rate:
        raise SinewError(f"{path}: the header is damaged; it gives {header_rate:g} frames a second.")

    samples = words[9] if words[2] and words[9] and words[2] % words[9] == 0 else 1
    frames = _frame_count(parameters, words[4] - words[3] + 1, words[4] == 2**16 - 1)
    header = _Layout(words[8], frames, words[1], words[2] // samples, samples, scale)
    if (layout := _choose_layout(raw, header, parameters, rate)) is None:
        raise SinewError(f"{path}: the file holds no frames, or its header is damaged.")
    notes = []
    if layout[:-1] != header[:-1] or layout.number_bytes != header.number_bytes or abs(header_rate / rate - 1) > 1e-3:
        notes.append(
            f"{path}: its header and its parameters disagree. Read it as {layout.points} markers and"
            f" {layout.channels} analogue channels at {rate:g} frames a second."
        )
    frames, count = min(layout.frames, (len(raw) - layout.start) // layout.frame_bytes), layout.points
    if frames < 1:
        raise SinewError(f"{path}: the file is cut off before its first frame. Copy or export it again.")
    if frames < layout.frames:
        notes.append(cut_off(path, frames, layout.frames))
    content = memoryview(raw)[layout.start : layout.start + frames * layout.frame_bytes]
    data = _decode(content, layout.number_bytes, processor).reshape(frames, -1)
    stored = data[:, : 4 * count].reshape(frames, count, 4)
    seen = (stored[..., 3:] >= 0) & (np.abs(stored[..., :3]) < _LARGEST)
    points = np.where(seen, stored[..., :3], np.nan).astype(float) * (1.0 if layout.scale < 0 else layout.scale)
    analog = data[:, 4 * count :].reshape(frames * layout.samples, layout.channels)
    return C3d(str(path), parameters, float(rate), points, analog, layout.number_bytes == 2, tuple(notes))


def _choose_layout(raw: bytes, header: _Layout, parameters: dict[str, Any], rate: float) -> _Layout | None:
    """Header and parameters each give the layout, and programs get either wrong. Take what accounts for the bytes."""

    def stated(name: str) -> list[int]:
        return [int(value % 2**16 if value < 0 else value) for value in _numbers(parameters, name)[:1]]

    def misfit(layout: _Layout) -> tuple[bool, bool, bool]:
        end = layout.start + layout.frames * layout.frame_bytes
        return not filled <= end <= len(raw), not 0 <= len(raw) - end <= _BLOCK, end > len(raw)

    ratios = [round(each / rate) for each in _numbers(parameters, "ANALOG:RATE")[:1] if 0.5 < each / rate < 2**16]
    analog = [(used, each if used else 1) for used in stated("ANALOG:USED") for each in (*ratios, header.samples)]
    choices = product(
        [*stated("POINT:DATA_START"), header.first_block],
        [header.frames, *stated("POINT:FRAMES")],
        [*stated("POINT:USED"), header.points],
        [*analog, (header.channels, header.samples)],
        [*_numbers(parameters, "POINT:SCALE")[:1], header.scale],
    )
    layouts = [_Layout(block, frames, points, *sizes, scale) for block, frames, points, sizes, scale in choices]
    sound = [each for each in layouts if min(each.start, each.frames, each.frame_bytes) > 0]
    filled = len(raw.rstrip(b"\0"))
    return min((each for each in sound if 0 < abs(each.scale) < _LARGEST), key=misfit, default=None)


def _decode(raw: bytes | memoryview, size: int, processor: int) -> NDArray[Any]:
    """Bytes (``size`` 1), 16-bit integers (2) or floats (4). Floats that are not finite become plain NaN."""
    order = ">" if processor == _MIPS else "<"
    if size < 4:
        return np.frombuffer(raw, f"{order}i2" if size == 2 else "u1")
    if processor == _DEC:
        # A DEC float is an IEEE one with its halves swapped and an exponent larger by two.
        raw = np.frombuffer(raw, "<u2").reshape(-1, 2)[:, ::-1].tobytes()
    floats = np.frombuffer(raw, f"{order}f4")
    return np.where(np.isfinite(floats), floats, np.float32(np.nan)) / (4 if processor == _DEC else 1)


def _read_parameters(path: str | Path, raw: bytes, start: int, data_start: int) -> dict[str, Any]:
    """The parameters in the blocks from byte ``start``. The last one's link may lead anywhere."""
    groups, values, place, processor = {}, {}, start + 4, raw[start + 3]
    declared = start + raw[start + 2] * _BLOCK
    # Some programs declare too few blocks, so what lies between those and the frames is read while it makes sense.
    end = min(len(raw), start + 255 * _BLOCK, max(declared, data_start))
    while place + 4 < end and raw[place] and raw[place + 1]:
        length, group = np.frombuffer(raw, "i1", 2, place).tolist()
        link = place + 2 + abs(length)
        name = raw[place + 2 : link].decode("latin-1").upper()
        try:
            step = int(_decode(raw[link : link + 2], 2, processor)[0]) % 2**16
            if group < 0:
                groups[-group] = name
            elif place < declared or (group, name) not in values:
                values[group, name] = _read_value(raw, link + 2, processor)
        except (ValueError, IndexError):
            if place >= declared:
                break
            raise SinewError(f"{path}, byte {place}: the parameters are damaged or cut short.") from None
        place = link + step if step else end
    return {f"{groups[group]}:{name}": value for (group, name), value in values.items() if group in groups}


def _read_value(raw: bytes, place: int, processor: int) -> Any:
    is_text, rank = raw[place] == 255, raw[place + 1]
    size, shape = 1 if is_text else raw[place], list(raw[place + 2 : place + 2 + rank])
    if size not in (1, 2, 4) or rank > 7:
        raise ValueError
    length = size * int(np.prod(shape))
    if length > min(2**16, len(raw) - place - 2 - rank):
        raise ValueError
    content = raw[place + 2 + rank : place + 2 + rank + length]
    if not is_text:
        return _decode(content, size, processor).astype(float)
    step = max(shape[0], 1) if shape else 1
    texts = (content[at : at + step].lstrip(b"\0").partition(b"\0")[0] for at in range(0, length, step))
    return [text.decode("utf-8", "replace").strip() for text in texts]


def _parts(parameters: dict[str, Any], name: str) -> list[Any]:
    """A parameter and its continuations: a dimension holds at most 255, so LABELS goes on in LABELS2."""
    parts = [parameters[name]] if name in parameters else []
    while parts and f"{name}{len(parts) + 1}" in parameters:
        parts.append(parameters[f"{name}{len(parts) + 1}"])
    return parts


def _numbers(parameters: dict[str, Any], name: str) -> Array:
    parts = [part for part in _parts(parameters, name) if not isinstance(part, list)]
    return np.nan_to_num(np.concatenate([np.zeros(0), *parts]))


def _frame_count(parameters: dict[str, Any], in_header: int, overflowed: bool) -> int:
    """The header counts frames in 16 bits, so long recordings give their length elsewhere."""
    first, last = (_numbers(parameters, f"TRIAL:ACTUAL_{end}_FIELD") % 2**16 for end in ("START", "END"))
    if len(first) == len(last) == 2 and last[1] > 0:
        return int((last - first) @ [1, 2**16]) + 1
    stated = [*_numbers(parameters, "POINT:LONG_FRAMES")[:1], *_numbers(parameters, "POINT:FRAMES")[:1]]
    return int(max([in_header, *stated])) if overflowed else in_header
