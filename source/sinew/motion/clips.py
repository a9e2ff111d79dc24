"""A folder of motions as references for one body. Each is retargeted once, and kept in the cache."""

import hashlib
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body
from sinew.anatomy.limbs import leg_joints
from sinew.anatomy.rig.articulation import build_rig
from sinew.cache import derived
from sinew.errors import SinewError
from sinew.files import CONFIG
from sinew.motion.folder import find_trials
from sinew.motion.gait.recorded import load_gait
from sinew.motion.gait.stride import fit_stride
from sinew.motion.gait.stride_pose import Poser
from sinew.motion.reading import motion_kind, read_trial
from sinew.motion.reference import Reference, followable
from sinew.motion.trial import Trial

GAITS, _STRIDES = ("slow", "easy", "steady", "brisk", "run"), 4
"""The shipped gaits that stand in for a folder, and how many strides of each make a clip."""


def load_clips(body: Body, clips: str | Path = "") -> tuple[dict[str, Reference], list[str]]:
    """By name, the motions in a folder or in one file, or else the shipped gaits; and notes on what was left out."""
    if not clips:
        return {
            name: _kept(body, (CONFIG / "gaits" / f"{name}.json").read_text("utf-8"), partial(_strides, body, name))
            for name in GAITS
        }, []
    if not (path := Path(clips).expanduser()).is_dir():
        return {path.stem: _from_file(body, path)}, []
    (trials, notes), references, refused = find_trials(body, path), {}, []
    for trial in trials:
        try:
            references[trial.name] = _from_file(body, trial.motion)
        except SinewError as error:
            refused.append(str(error))
    if not references:
        raise SinewError(f"{path}: none of its motions can be followed. {refused[0]}")
    return references, [*notes, *(f"Left out {cause}" for cause in refused)]


def _from_file(body: Body, path: Path) -> Reference:
    kind = motion_kind(path)
    try:
        return _kept(body, kind + hashlib.sha256(path.read_bytes()).hexdigest(), partial(read_trial, body, path))
    except SinewError as error:
        raise error if path.name in str(error) else SinewError(f"{path}: {error}") from None


def _kept(body: Body, source: str, trial: Callable[[], Trial]) -> Reference:
    def work() -> dict[str, np.ndarray]:
        reference = followable(body, trial())
        return {each.name: np.array(getattr(reference, each.name)) for each in fields(Reference)}

    kept = derived("clips", [body.digest, source], work)
    names, notes = (tuple(kept[name].tolist()) for name in ("landmarks", "notes"))
    return Reference(
        kept["times"],
        kept["poses"],
        kept["contacts"],
        names,
        kept["targets"],
        kept["pelvis"],
        notes,
        bool(kept["measured"]),
    )


def _strides(body: Body, gait: str) -> Trial:
    rig = build_rig(body)
    stride = fit_stride(poser := Poser(rig, leg_joints(rig)), load_gait(gait))
    times = np.linspace(0, _STRIDES * stride.period, _STRIDES * len(stride.poses), endpoint=False)
    return Trial(times, np.tile(stride.poses, (_STRIDES, 1)) + stride.speed * times[:, None] * poser.slides[:, 0])
