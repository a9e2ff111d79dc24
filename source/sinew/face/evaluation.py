"""The closed loop: measure a person, copy them, draw the head, and measure that."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sinew.errors import SinewError
from sinew.face.judges import EmotionJudge, Judge
from sinew.face.model import FaceModel
from sinew.face.network import network_for
from sinew.face.pairs import FaceSampler
from sinew.face.performance import Options, perform
from sinew.face.playback import DEFAULT_SIZE, act
from sinew.face.tracking.trackers import open_tracker
from sinew.face.transfer import Transfer

_MOVEMENTS = {"smile": ["AU12"], "jaw_opening": ["AU26"], "brow_raise": ["AU01", "AU02"], "blink": ["AU45", "AU43"]}
_LEAST_FRAMES = 10


def _correlation(first: NDArray, second: NDArray) -> float:
    both = np.isfinite(first + second)
    if both.sum() < _LEAST_FRAMES or min(first[both].std(), second[both].std()) == 0:
        return float("nan")
    return float(np.corrcoef(first[both], second[both])[0, 1])


def _normalised(levels: NDArray) -> NDArray:
    return (levels - levels.min(axis=0)) / np.maximum(np.ptp(levels, axis=0), 1e-9)


def _levels(reader: Transfer) -> NDArray:
    return np.array(list((reader.units or {}).values()))


def closed_loop(
    video: str | Path,
    model: FaceModel,
    options: Options | None = None,
    jaw: bool = True,
    judge: Judge | None = None,
    device: str | None = "cpu",
    update: Callable[[int, int], None] = lambda done, total: None,
    emotions: EmotionJudge | None = None,
) -> dict:
    """Figures over the frames in which the person is found. Where the head is not, it counts as motionless."""
    options = options or Options()
    performance, tracker = perform(video, model.muscles, options), open_tracker(options.tracker, device=device)
    rest = FaceSampler(model, tracker, DEFAULT_SIZE, device).rest()
    reader = Transfer(tracker, model.muscles, network_for(options.tracker, options.network), rest.features)
    reader(rest, 1)
    still, last = _levels(reader), -1.0
    allowed = jaw | ~model.joints.drive[:3].any(axis=0)
    cues = (replace(cue, excitation=cue.excitation * allowed) for cue in performance.cues)
    rows, felt, scored, lost = [], [], [], 0
    plain = open_tracker(options.tracker, options.face, device)
    for index, frame in enumerate(act(cues, model, with_source=False, device=device)):
        update(index + 1, max(index + 1, performance.count or 0))
        cue = frame.cue
        if cue.image is None:
            raise SinewError(f"{video}: the closed loop needs a video of a person.")
        if cue.units is not None:
            seen = tracker.measure(frame.picture)
            lost, seen = lost + (seen is None), seen or rest
            reader(seen, cue.time - last)
            last = cue.time
            judged = [
                judge(image) if judge else np.zeros(3) for image in (cue.image, frame.picture, cue.image[:, ::-1])
            ]
            rows.append((list(cue.units.values()), _levels(reader), seen.pose - cue.pose, *judged))
            if emotions and cue.box is not None:
                felt.append((emotions(cue.image, cue.box), emotions(frame.picture, seen.box)))
            if raw := plain.measure(cue.image):
                scored.append(tracker.to_units(np.array([raw.features, seen.features, rest.features])))
    if len(rows) < _LEAST_FRAMES:
        raise SinewError(f"{video}: the closed loop needs a face in {_LEAST_FRAMES} frames or more.")

    person, head, turned, judged_person, judged_head, judged_mirror = map(np.array, zip(*rows, strict=True))
    error, motionless = head - person, still - person
    groups = {name: np.isin(tracker.units, units) for name, units in _MOVEMENTS.items()}
    figures = {
        "frames": len(rows),
        "head_lost": lost,
        "squared_error_ratio": np.mean(error**2) / np.mean(motionless**2),
        "score_error_ratio": np.divide(*np.mean((np.array(scored)[:, 1:] - np.array(scored)[:, :1]) ** 2, axis=(0, 2))),
        "absolute_error_ratio": np.abs(error).mean() / np.abs(motionless).mean(),
        "unexplained_variance": np.mean(error**2) / person.var(axis=0).mean(),
        "normalised_mse": np.mean((_normalised(head) - _normalised(person)) ** 2),
        "r": {name: _correlation(person @ group, head @ group) for name, group in groups.items()},
        "pose_error": dict(zip(("pitch", "yaw", "roll"), np.abs(turned).mean(axis=0), strict=True)),
        "unit_r": {unit: _correlation(person[:, at], head[:, at]) for at, unit in enumerate(tracker.units)},
    }
    if judge:
        figures["judge_frames"] = int(np.isfinite(judged_person + judged_head).all(axis=1).sum())
        for key, other in (("judge_r", judged_head), ("judge_mirror_r", judged_mirror)):
            figures[key] = {
                name: _correlation(judged_person[:, at], other[:, at]) for at, name in enumerate(judge.measures)
            }
    if emotions:
        figures["emotions"] = emotions.agreement(*np.swapaxes(felt, 0, 1))
    return figures
