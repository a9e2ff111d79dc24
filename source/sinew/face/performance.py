"""Any input as a performance: what the muscles are told, and how the head is turned, frame by frame."""

import itertools
import re
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.errors import SinewError, check_ranges
from sinew.face import units
from sinew.face.network import network_for
from sinew.face.speech.talking import is_upper, read_speech
from sinew.face.tracking import media
from sinew.face.tracking.tables import Table
from sinew.face.tracking.tracker import Tracker
from sinew.face.tracking.trackers import open_tracker
from sinew.face.transfer import Transfer, fading

_WEBCAM_SECONDS = 10.0
TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_TAKING_OVER = 0.5
"""The seconds in which a talking face's own gestures come in, once the video over it has ended."""


@dataclass(frozen=True, eq=False)
class Cue:
    """One frame.

    Args:
        time: Seconds from the first.
        excitation: (M,).
        pose: Pitch, yaw and roll in degrees.
        units: The levels measured or asked for; None if the face was not found.
        image: The source picture, if there is one.
        box: The face's left, top, right and bottom in it.
    """

    time: float
    excitation: NDArray
    pose: NDArray
    units: Mapping[str, float] | None
    image: NDArray[np.uint8] | None = None
    box: NDArray | None = None


@dataclass(eq=False)
class Performance:
    """Cues that are made as they are read, once.

    Args:
        cues: The frames.
        rate: Frames a second.
        count: How many to expect, if known.
        units: The action units that the cues give.
        sound: The file whose sound goes with them.
        start: The time in that file of the first frame.
        warnings: Complete once the cues have been read.
        turns_head: Whether the cues give the head a pose.
        live: Whether its clock runs on from the first cue, whether or not the rest are read.
    """

    cues: Iterator[Cue]
    rate: float
    count: int | None
    units: tuple[str, ...]
    sound: Path | None = None
    start: float = 0.0
    warnings: list[str] = field(default_factory=list)
    turns_head: bool = False
    live: bool = False


@dataclass(frozen=True)
class Options:
    """How to read an input: see ``sinew face --help``."""

    tracker: str = "landmarker"
    network: Path | None = None
    face: int | None = None
    neutral: str | None = None
    fps: float | None = None
    seconds: float | None = None
    device: str | None = "cpu"
    speech: Path | None = None
    speech_model: bool = True
    levels: Mapping[str, float] = field(default_factory=dict)
    """Units, emotions or muscles to lay over speech; and likewise a ``pose``."""
    pose: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        check_ranges(self, {"face": (1, 1000), "fps": (0.01, 240), "seconds": (0.01, 86400)})

    @property
    def neutral_time(self) -> float | None:
        """``neutral`` as seconds, unless it names a photo."""
        return float(self.neutral) if re.fullmatch(r"\d+\.?\d*|\.\d+", self.neutral or "") else None  # pyright: ignore[reportArgumentType]


def posed(levels: Mapping[str, float], muscles: tuple[str, ...], pose: ArrayLike = (0, 0, 0)) -> Performance:
    """One frame from levels of units, emotions or muscles."""
    cue = Cue(0.0, units.excitations(levels, muscles), np.asarray(pose, dtype=float), units.unit_levels(levels))
    return Performance(iter([cue]), 30.0, 1, tuple(cue.units or ()), turns_head=bool(cue.pose.any()))


def _webcam(source: str | Path) -> int | None:
    match = re.fullmatch(r"webcam(?::(\d{1,3}))?", str(source))
    return int(match[1] or 0) if match else None


def is_webcam(source: str | Path) -> bool:
    """Whether it is ``webcam`` or ``webcam:N``."""
    return _webcam(source) is not None


def open_footage(source: str | Path, options: Options) -> media.Footage:
    """The pictures of a photo, folder, video or webcam."""
    path = Path(source)
    if (camera := _webcam(source)) is not None:
        return media.open_webcam(camera, options.seconds or _WEBCAM_SECONDS)
    if path.is_dir():
        return media.open_folder(path, options.fps)
    if path.suffix.lower() in media.PHOTO_SUFFIXES:
        return media.Footage(iter([(0.0, media.read_photo(path))]), 30.0, 1)
    return media.open_video(path)


def _neutral(source: str | Path, options: Options, tracker: Tracker) -> NDArray | None:
    if options.neutral is None:
        return None
    if (moment := options.neutral_time) is None:
        image = media.read_photo(options.neutral)
    else:
        image = next((image for time, image in open_footage(source, options).frames if time >= moment), None)
    seen = None if image is None else tracker.measure(image, follow=False)
    if seen is None:
        raise SinewError(f"--neutral {options.neutral}: {'past the end' if image is None else 'no face found there'}.")
    return seen.features


def _absence(detected: int, wanted: int | None) -> str:
    if not detected:
        return "no face found."
    if wanted and wanted > detected:
        return f"no face {wanted}, only {detected}."
    return "no face found that can be measured. One is there, but turned too far, too small or hidden."


def _lost(lost: int, frames: int) -> str:
    return f"No face in {lost} of {frames} frames: there the head holds, then rests."


def watched(source: str | Path, muscles: tuple[str, ...], options: Options) -> Performance:
    """The performance of a person in a photo, folder, video or webcam."""
    network = network_for(options.tracker, options.network)
    footage = None if options.neutral else open_footage(source, options)
    tracker = open_tracker(options.tracker, options.face, options.device)
    transfer = Transfer(tracker, muscles, network, _neutral(source, options, tracker))
    footage = footage or open_footage(source, options)

    def cues() -> Iterator[Cue]:
        last, frames, found = -1 / footage.rate, 0, 0
        for time, image in footage.frames:
            if options.seconds and time >= options.seconds:
                break
            if not footage.continuous:
                transfer.restart()
            seen = tracker.measure(image, follow=footage.continuous and frames > 0)
            performance.start = footage.start
            yield Cue(time, *transfer(seen, time - last), transfer.units, image, None if seen is None else seen.box)
            last, frames, found = time, frames + 1, found + (seen is not None)
        if not found:
            raise SinewError(f"{source}: {_absence(tracker.most_faces, options.face)}")
        if found < frames:
            footage.warnings.append(_lost(frames - found, frames))
        if tracker.most_faces > 1 and options.face is None:
            footage.warnings.append(f"Found {tracker.most_faces} faces and copied the largest. Choose with --face.")

    performance = Performance(cues(), footage.rate, footage.count, tracker.units, footage.sound, turns_head=True)
    performance.warnings, performance.live = footage.warnings, _webcam(source) is not None
    return performance


def _tabled(path: Path, muscles: tuple[str, ...], options: Options) -> Performance:
    table, rest = Table(path, muscles, options.fps, options.face, options.neutral_time), {}
    if options.neutral is not None:
        moment = options.neutral_time
        row = None if moment is None else next((row for row in table.rows() if row.time >= moment and row.found), None)
        if row is None:
            raise SinewError(f"--neutral {options.neutral}: for a table, give a time within it, in seconds.")
        rest = row.units
    sided = list(next(table.rows()).units)
    matrix, given = units.unit_matrix(sided, muscles), [units.parse_unit(name)[0] for name in sided]

    def cues() -> Iterator[Cue]:
        excitation, pose, seen_at, lost = np.zeros(len(muscles)), np.zeros(3), 0.0, 0
        for row in table.rows():
            kept, lost = 1.0, lost + (not row.found)
            if row.found or any(row.excitations.values()):
                own = [
                    max(v - rest.get(unit, 0), 0) / max(1 - rest.get(unit, 0), 1e-6) for unit, v in row.units.items()
                ]
                by_units = np.minimum(own @ matrix, 1)
                excitation = np.array([row.excitations.get(*pair) for pair in zip(muscles, by_units, strict=True)])
                pose, seen_at = row.pose, row.time
            else:
                kept = fading(row.time - seen_at)
            # Of a unit's two sides, the stronger is sorted last and stays.
            levels = dict(sorted(zip(given, row.units.values(), strict=True)))
            yield Cue(row.time, excitation * kept, pose * kept, levels if row.found else None)
        if lost:
            table.warnings.append(_lost(lost, table.count))

    names = tuple(dict.fromkeys(given))
    return Performance(cues(), table.rate, table.count, names, warnings=table.warnings, turns_head=table.turns_head)


def _spoken(sound: Path, muscles: tuple[str, ...], options: Options, source: str | Path | None = None) -> Performance:
    """Speech, under the brows, eyes and pose of a ``source``. Once that ends it is held, and the face's own go on."""
    feeling, felt = units.excitations(options.levels, muscles), units.unit_levels(options.levels)
    speech = read_speech(sound, muscles, options.speech_model, options.seconds)
    unspoken = replace(options, speech=None, levels={}, seconds=speech.count / speech.rate)
    upper = perform(source, muscles, unspoken) if source else None

    def cues() -> Iterator[Cue]:
        shown = Cue(0.0, np.zeros(len(muscles)), np.zeros(3), {})
        coming = next(upper.cues, None) if upper else None
        for frame in range(speech.count):
            while upper and coming and coming.time <= (frame + 0.5) / speech.rate:
                shown, coming = coming, next(upper.cues, None)
            time = frame / speech.rate
            own = 0.0 if coming else min((time - shown.time) / _TAKING_OVER, 1.0) if shown.time else 1.0
            excitation, pose, levels = speech.frame(frame, feeling + shown.excitation * speech.upper, max(own, 0.0))
            for unit, level in [*felt.items(), *(each for each in (shown.units or {}).items() if is_upper(each[0]))]:
                levels[unit] = min(levels.get(unit, 0.0) + level, 1.0)
            yield Cue(time, excitation, pose + shown.pose + options.pose, levels, shown.image, shown.box)
        if upper:
            deque(upper.cues, maxlen=0)  # Only at its end does it say if it lost the face, or never had one.
            performance.warnings += upper.warnings

    names = tuple({*speech.units, *felt, *filter(is_upper, upper.units if upper else ())})
    performance = Performance(cues(), speech.rate, speech.count, names, sound, speech.start, speech.warnings, True)
    performance.live = bool(upper and upper.live)
    return performance


def _is_sound(path: Path) -> bool:
    if _webcam(path) is not None or path.is_dir() or path.suffix.lower() in (*media.PHOTO_SUFFIXES, *TABLE_SUFFIXES):
        return False
    with media.open_container(path) as container:
        return media.moving_stream(container) is None


def perform(source: str | Path | None, muscles: tuple[str, ...], options: Options | None = None) -> Performance:
    """The performance in a photo, folder, video, table or speech, or of ``webcam`` or ``webcam:N``.

    With ``options.speech`` the ``source`` gives only the upper face and the pose, and may be None.
    """
    options = options or Options()
    if not source:
        assert options.speech is not None
        return _spoken(options.speech, muscles, options)
    path = Path(source)
    if options.speech:
        if _is_sound(path):
            raise SinewError(f"{path}: this is sound too. With --speech, give a photo, video or table, or only --au.")
        return _spoken(options.speech, muscles, options, source)
    if _is_sound(path):
        return _spoken(path, muscles, options)
    if options.levels:
        raise SinewError(f"Give either an input such as {source} or --au. Only speech takes both.")
    if path.is_dir() or path.suffix.lower() not in TABLE_SUFFIXES:
        return watched(source, muscles, options)
    performance = _tabled(path, muscles, options)
    if seconds := options.seconds:
        performance.cues = itertools.takewhile(lambda cue: cue.time < seconds, performance.cues)
    return performance
