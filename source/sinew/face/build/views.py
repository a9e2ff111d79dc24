"""Choosing the pictures of a person from which their head is built."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.face.outputs import SourcePanel
from sinew.face.performance import TABLE_SUFFIXES, Cue, Options, is_webcam, watched
from sinew.face.tracking.landmarker import Landmarker

SIZE = 768
MOST_VIEWS = 7
"""Each is the best of its own stretch of a video, so that few share a fault such as a hand before the face."""
_SECONDS, _WEBCAM_SECONDS = 60.0, 3.0
"""How much of a video, and of a camera's time, is searched."""
_SMALLEST, _SMALL = 48, 120
"""Faces under these heights in pixels are refused, and warned of."""
_TURNED = 30.0


@dataclass(frozen=True, eq=False)
class View:
    """One picture of a person.

    Args:
        image: A square round the face, (SIZE, SIZE, 4), whose fourth channel is 0 beyond the picture's edge.
        landmarks: (478, 3) in its pixels.
        pose: Pitch, yaw and roll in degrees.
        excitation: What the muscles are told when the head copies it, (M,).
    """

    image: NDArray[np.uint8]
    landmarks: NDArray
    pose: NDArray
    excitation: NDArray

    @property
    def picture(self) -> NDArray[np.uint8]:
        """The image in RGB."""
        return np.ascontiguousarray(self.image[..., :3])


def find_landmarks(tracker: Landmarker, image: NDArray[np.uint8]) -> tuple[NDArray, NDArray] | None:
    """A face's landmarks (478, 3) and pose. It looks twice, so that the second crop is centred on the face."""
    seen = tracker.measure(image, follow=False) and tracker.measure(image)
    return None if seen is None or tracker.landmarks is None else (tracker.landmarks, seen.pose)


def _height(cue: Cue) -> float:
    return 0.0 if cue.box is None else float((cue.box[2:] - cue.box[:2]).max())


def _unfitness(cue: Cue) -> float:
    """Less for a face that is calm, large, and turned to the camera."""
    return float(cue.excitation.sum() + np.square(cue.pose[:2] / 12).sum() + 2 * _SMALL / _height(cue))


def _view(cue: Cue, tracker: Landmarker) -> View | None:
    assert cue.image is not None and cue.box is not None
    window = np.append((cue.box[:2] + cue.box[2:]) / 2, 1.8 * _height(cue))
    image = SourcePanel(SIZE).cut(np.dstack([cue.image, np.full(cue.image.shape[:2], 255, np.uint8)]), window)
    found = find_landmarks(tracker, np.ascontiguousarray(image[..., :3]))
    return None if found is None else View(image, *found, cue.excitation)


def choose_views(
    source: str | Path, muscles: tuple[str, ...], options: Options, tracker: Landmarker
) -> tuple[list[View], list[str]]:
    """The best pictures in a photo, folder, video or webcam, the best first, and warnings about them."""
    if Path(source).suffix.lower() in TABLE_SUFFIXES:
        raise SinewError(f"{source}: a table does not show what a person looks like. Give a photo or a video.")
    seconds = min(options.seconds or np.inf, _WEBCAM_SECONDS if is_webcam(source) else _SECONDS)
    performance, best = watched(source, muscles, replace(options, seconds=seconds)), dict[int, Cue]()
    length = min(seconds, (performance.count or np.inf) / performance.rate)
    for cue in performance.cues:
        if _height(cue) >= _SMALLEST:
            stretch = min(int(MOST_VIEWS * cue.time / length), MOST_VIEWS - 1)
            best[stretch] = min(best.get(stretch, cue), cue, key=_unfitness)
    cues = sorted(best.values(), key=_unfitness)
    views = [view for cue in cues if (view := _view(cue, tracker))]
    if not views:
        raise SinewError(f"{source}: the face is too small to build a head from. It needs {_SMALLEST} pixels or more.")
    warnings = [warning for warning in performance.warnings if not warning.startswith("No face in")]
    if (height := max(map(_height, cues))) < _SMALL:
        warnings.append(f"{source}: the face is only {height:.0f} pixels high, so the likeness is rough.")
    if (turn := min(np.abs(view.pose[:2]).max() for view in views)) > _TURNED:
        warnings.append(f"{source}: the face is turned by {turn:.0f} degrees. A view from the front fits better.")
    return views, warnings
