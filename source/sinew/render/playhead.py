"""A recording at any moment."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sinew.errors import SinewError
from sinew.graphics.scene import unit
from sinew.motion.recording import Recording
from sinew.motion.scene.props import Ink
from sinew.render.prop_checks import FARTHEST, check_props

COLORINGS = ("activation", "force")
MOST_HEADS = 8
"""A larger crowd keeps its bare skulls."""

_JUMP = 0.5
"""Radians or metres. A coordinate that moves this far in one frame was reset, or its angle wrapped."""
_PROP_JUMP = 1.0
"""Metres. As ``_JUMP``, with room for a kicked ball."""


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
        if places is not None and not (np.abs(places) < FARTHEST).all():
            raise SinewError(f"{source}: the recording's {name} must be within {FARTHEST:g} m.")
    if kinetics := recording.kinetics:
        fits = np.shape(kinetics.contacts) == (frames, count, len(kinetics.bones), 3)
        if not (fits and np.shape(kinetics.power) == per_muscle and {*kinetics.bones} <= body.bone_index.keys()):
            raise SinewError(f"{source}: the recording's kinetics do not fit its body, frames and instances.")
    check_props(recording, source)
    for other in recording.others:
        if (
            other.others
            or other.props
            or len(other.origins) != count
            or not np.array_equal(other.times, recording.times)
        ):
            raise SinewError(f"{source}: each of its others needs its times and instances, and no props or others.")
        check_recording(other, source)


def select(recording: Recording, frames: slice = slice(None), instances: slice = slice(None)) -> Recording:
    """Some frames of some instances."""
    arrays = {name: getattr(recording, name)[frames, instances] for name in ("poses", "activations", "forces")}
    arrays["markers"] = None if recording.markers is None else recording.markers[instances]
    arrays["props"] = tuple(
        replace(prop, poses=prop.poses[frames if len(prop.poses) > 1 else slice(None), instances])
        for prop in recording.props
    )
    arrays["inks"] = tuple(
        replace(ink, points=ink.points[frames, instances], down=ink.down[frames, instances]) for ink in recording.inks
    )
    arrays["others"] = tuple(select(other, frames, instances) for other in recording.others)
    if kinetics := recording.kinetics:
        contacts, power = kinetics.contacts[frames, instances], kinetics.power[frames, instances]
        arrays["kinetics"] = replace(kinetics, contacts=contacts, power=power)
    if face := recording.face:
        excitations, eyes = face.excitations[frames, instances], face.eyes[frames, instances]
        arrays["face"] = replace(face, excitations=excitations, eyes=eyes)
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
    return np.where((np.abs(poses) < FARTHEST).all(axis=-1, keepdims=True), poses, default)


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


def is_placed(poses: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Which of a prop's ``poses`` (..., 7) can be drawn, (...)."""
    return (np.abs(poses) < FARTHEST).all(axis=-1) & (np.abs(poses[..., 3:]) > 1e-6).any(axis=-1)


def prop_poses(poses: NDArray[np.floating], times: NDArray, time: float) -> NDArray[np.floating]:
    """Where a prop is at ``time``, given its ``poses`` (T or 1, N, 7) at ``times``: (N, 7), less those not placed."""
    place = np.interp(time, times, np.arange(len(times))) if len(poses) > 1 else 0.0
    ends = poses[[int(place), int(np.ceil(place))]]
    start, end = np.where(is_placed(ends)[..., None], ends, np.nan)
    first, second = unit(start[:, 3:]), unit(end[:, 3:])
    second = np.where((first * second).sum(axis=1, keepdims=True) < 0, -second, second)
    start, end = np.hstack([start[:, :3], first]), np.hstack([end[:, :3], second])
    glides = (np.abs(end - start)[:, :3] <= _PROP_JUMP).all(axis=1, keepdims=True)
    now = np.where(glides, start + (end - start) * (place % 1), start if place % 1 < 0.5 else end)
    return now[is_placed(now)]


def shown_layers(recording: Recording, layers: Collection[str], fleshed: bool) -> Collection[str]:
    """Those of ``layers`` to draw: none under flesh. A skin that the body lacks is refused."""
    if not fleshed and "skin" in layers and not recording.body.skins:
        raise SinewError(f"{recording.body.name} has no skin to show. Show its bones and muscles.")
    return () if fleshed else layers


def has_heads(recording: Recording) -> bool:
    """Whether simulated heads are drawn in place of the skulls."""
    return recording.face is not None and len(recording.origins) <= MOST_HEADS


def eye_rotations(eyes: NDArray[np.floating], times: NDArray, time: float) -> NDArray[np.floating]:
    """The rotations (N, 2, 4) at ``time`` of a face's ``eyes`` (T, N, 2, 4). One that is unsound looks ahead."""
    place = np.interp(time, times, np.arange(len(times)))
    ends = eyes[[int(place), int(np.ceil(place))]]
    sound = is_placed(np.concatenate([np.zeros_like(ends[..., :3]), ends], axis=-1))
    first, second = unit(np.where(sound[..., None], ends, np.eye(4)[3]))
    second = np.where((first * second).sum(axis=-1, keepdims=True) < 0, -second, second)
    return unit(first + (second - first) * (place % 1))


def ink_strokes(ink: Ink) -> tuple[NDArray[np.intp], NDArray[np.floating]]:
    """The frame (S,) at which each straight stroke is drawn, rising, and its two ends (S, 2, 3). A touch is a dot."""
    down = np.asarray(ink.down, dtype=bool) & (np.abs(ink.points) < FARTHEST).all(axis=-1)
    points = np.where(down[..., None], ink.points, 0.0)
    before = np.roll(points, 1, axis=0)
    steps = np.abs(points - before).max(axis=-1)
    joined = np.pad(down[:-1], ((1, 0), (0, 0))) & (steps <= _JUMP)
    drawn = down & ~(joined & (steps == 0))
    return np.nonzero(drawn)[0], np.stack([np.where(joined[..., None], before, points), points], axis=2)[drawn]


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
