"""A recording at any moment."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.errors import SinewError
from sinew.motion.recording import Recording

COLORINGS = ("activation", "force")

_JUMP = 0.5
"""Radians or metres. A coordinate that moves this far in one frame was reset, or its angle wrapped."""
_FARTHEST = 1e5


def check_recording(recording: Recording, source: object) -> None:
    """Refuse a recording whose arrays do not fit its body or one another. ``source`` names it in the message."""
    body, frames, count = recording.body, len(recording.times), len(recording.origins)
    if not frames or not count:
        raise SinewError(f"{source}: the recording has no {'instances' if frames else 'frames'}.")
    per_muscle = (frames, count, len(body.muscles))
    expected = {"times": (frames,), "poses": (frames, count, len(body.coordinates)), "origins": (count, 3)}
    if recording.markers is not None:
        expected["markers"] = (count, 3)
    for name, shape in (expected | {"activations": per_muscle, "forces": per_muscle}).items():
        if (found := np.shape(getattr(recording, name))) != shape:
            raise SinewError(f"{source}: the recording's {name} have the shape {found}, and should have {shape}.")
    if not (np.isfinite(recording.times).all() and (np.diff(recording.times) > 0).all()):
        raise SinewError(f"{source}: the recording's times must rise.")
    for name, places in (("origins", recording.origins), ("markers", recording.markers)):
        if places is not None and not (np.abs(places) < _FARTHEST).all():
            raise SinewError(f"{source}: the recording's {name} must be within {_FARTHEST:g} m.")


def select(recording: Recording, frames: slice = slice(None), instances: slice = slice(None)) -> Recording:
    """Some frames of some instances."""
    arrays = {name: getattr(recording, name)[frames, instances] for name in ("poses", "activations", "forces")}
    arrays["markers"] = None if recording.markers is None else recording.markers[instances]
    return replace(recording, times=recording.times[frames], origins=recording.origins[instances], **arrays)


def excerpt(
    recording: Recording, source: str, instance: int | None = None, start: float | None = None, end: float | None = None
) -> Recording:
    """One instance, or all, from ``start`` to ``end`` seconds. ``source`` names the recording in errors."""
    count, times = len(recording.origins), recording.times
    if instance is not None and not 0 <= instance < count:
        raise SinewError(f"{source}: has no instance {instance}. Use 0 to {count - 1}.")
    start, end = float(times[0] if start is None else start), float(times[-1] if end is None else end)
    kept = np.flatnonzero((times >= start - 1e-9) & (times <= end + 1e-9))
    if not len(kept):
        raise SinewError(
            f"{source}: no frame from {start:g} to {end:g} s. It runs from {times[0]:g} to {times[-1]:g} s."
        )
    instances = slice(None) if instance is None else slice(instance, instance + 1)
    return select(recording, slice(kept[0], kept[-1] + 1), instances)


def drawable(poses: NDArray[np.floating], default: NDArray[np.floating]) -> NDArray[np.floating]:
    """``poses`` (..., C), with ``default`` (C,) for any that blew up."""
    return np.where((np.abs(poses) < _FARTHEST).all(axis=-1, keepdims=True), poses, default)


def sample(recording: Recording, times: ArrayLike, color: str = "activation") -> tuple[NDArray, NDArray]:
    """Poses (K, N, C) and muscle levels (K, N, M) at ``times`` (K,).

    A level is the activation, or with ``color="force"`` the force over the maximum isometric force.
    """
    places = np.interp(np.asarray(times, dtype=float), recording.times, np.arange(len(recording.times)))
    before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
    start, end = (drawable(recording.poses[at], recording.body.default_pose) for at in (before, after))
    share = (places - before)[:, None, None]
    share = np.where((np.abs(end - start) > _JUMP).any(axis=-1, keepdims=True), share.round(), share)
    values = recording.activations if color == "activation" else recording.forces
    first, second = (np.nan_to_num(values[at], posinf=0.0, neginf=0.0) for at in (before, after))
    levels = first + (second - first) * share
    if color == "force":
        levels = levels / np.maximum([muscle.max_isometric_force for muscle in recording.body.muscles], 1e-9)
    return start + (end - start) * share, levels


def spread_out(recording: Recording) -> NDArray[np.floating]:
    """Where to draw the instances, (N, 3): at their origins, or on a grid if those are one point on flat ground."""
    origins = np.asarray(recording.origins, dtype=float)
    if recording.terrain is not None or np.ptp(origins, axis=0).max() > 1e-6:
        return origins
    rows, columns = np.divmod(np.arange(len(origins)), np.ceil(np.sqrt(len(origins))))
    return origins + 2.0 * np.stack([-rows, columns, 0 * rows], axis=-1)


def marker_places(recording: Recording) -> NDArray[np.floating] | None:
    """Where to draw the markers, (N, 3): each moves with its instance if :func:`spread_out` moves that."""
    return None if recording.markers is None else recording.markers + (spread_out(recording) - recording.origins)
