"""From measured markers to a body's poses."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sinew.anatomy.body import Body, Marker
from sinew.anatomy.kinematics import Array, bone_frames, transform, with_couplings
from sinew.errors import SinewError, closest
from sinew.formats.table import Table
from sinew.motion.axes import AXES, anatomical_axes, nearest_axis, upright_rotation
from sinew.motion.inverse_kinematics import Fit, Targets, inverse_kinematics, leap_notes, root_coordinates
from sinew.motion.io.markers import Markers, fill_gaps, marker_key
from sinew.motion.io.setups import Tasks
from sinew.motion.signals import resample
from sinew.motion.trial import Trial, listing

_POOR_FIT = 0.04
_NEAR_FLOOR = 0.3


def track_markers(
    body: Body, markers: Markers, tasks: Tasks | None = None, renames: Mapping[str, str] | None = None
) -> tuple[Trial, Array]:
    """The poses that put the body's markers nearest the measured ones, and the rotation (3, 3) from the file's axes.

    Args:
        tasks: Which markers to track and their weights; by default all that both have, equally.
        renames: The file's marker for one of the body's, where their names differ; "" leaves it out.
    """
    pairs = _pair_up(body, markers, tasks, renames or {})
    own, names = [marker for marker, _ in pairs], tuple(marker.name for marker, _ in pairs)
    measured = replace(markers, names=names, positions=markers.positions[:, [column for _, column in pairs]])
    bones = np.array([body.bone_index[marker.bone] for marker in own])
    local = np.array([[*marker.position, 1.0] for marker in own])
    notes, positions = _match_notes(body, markers, pairs, tasks, renames or {}), fill_gaps(measured).positions
    if filled := [name for name, gaps in zip(names, _filled(measured.positions, positions), strict=True) if gaps]:
        notes.append(f"Filled short gaps in {listing(filled)}.")

    rotation, facing = orient(body, own, replace(measured, positions=positions), notes)
    weights = np.array([tasks.markers[name] if tasks else 1.0 for name in names])
    targets = Targets(bones, local, positions @ rotation.T, weights, tasks.coordinates if tasks else {})
    fit = inverse_kinematics(body, markers.times, targets, facing)

    kept = _usable_frames(body, markers, fit, notes)
    times, errors = markers.times[kept], fit.errors[kept]
    poses = _bridge(body, times, fit.poses[kept], fit.determined[kept], notes)
    notes += _singular_notes(body, times, fit.singular[kept])
    if (error := float(np.sqrt(np.nanmean(errors**2)))) > _POOR_FIT:
        worst = names[int(np.nansum(errors**2, axis=0).argmax())]
        notes.append(f"The markers fit poorly: {100 * error:.1f} cm RMS, {worst} worst. Try `sinew scale`.")
    table = Table(names, times, errors, ("m",) * len(names))
    return Trial(times, poses, marker_errors=table, notes=(*notes, *leap_notes(body, times, poses))), rotation


def orient(body: Body, own: list[Marker], measured: Markers, notes: list[str]) -> tuple[Array, Array]:
    """The rotation (3, 3) from the file's axes to the body's, and roughly which way the person then faces (T, 3).

    Args:
        own: The body's marker for each of ``measured``.
    """
    frames = bone_frames(body, body.default_pose)[[body.bone_index[marker.bone] for marker in own]]
    turns = _rigid_fit(measured, transform(frames, [marker.position for marker in own]), measured.positions)
    up = measured.up or _find_up(body, measured, turns, notes)
    rotation = upright_rotation(body, up) if up else np.eye(3)
    return rotation, rotation @ turns @ anatomical_axes(body)[:, 0]


def _match_notes(
    body: Body, markers: Markers, pairs: list[tuple[Marker, int]], tasks: Tasks | None, renames: Mapping[str, str]
) -> list[str]:
    """Which markers of the file, and which of the body, found no partner although they were not left out."""
    paired, columns = {marker.name for marker, _ in pairs}, {column for _, column in pairs}
    known = {marker_key(marker.name) for marker in body.markers}
    spare = [name for at, name in enumerate(markers.names) if at not in columns and marker_key(name) not in known]
    wanted = [
        each.name
        for each in body.markers
        if renames.get(each.name) != "" and (not tasks or tasks.markers.get(each.name))
    ]
    lacks = {"The body": [] if tasks else spare, "The file": [name for name in wanted if name not in paired]}
    if not any(lacks.values()):
        return []
    words = [f"{who} lacks {listing(names)}." for who, names in lacks.items() if names]
    return [" ".join([f"Tracked {len(pairs)} markers.", *words])]


def _filled(before: Array, after: Array) -> NDArray[np.bool_]:
    return (np.isnan(before) & ~np.isnan(after)).any(axis=(0, 2))


def _pair_up(body: Body, markers: Markers, tasks: Tasks | None, renames: Mapping[str, str]) -> list[tuple[Marker, int]]:
    """Each of the body's markers that is to be tracked, and its place in the file."""
    own = {marker.name: marker for marker in body.markers if marker.bone in body.bone_index}
    if not own:
        raise SinewError(f"{markers.source}: {body.name} has no markers to match. Give it some with `sinew scale`.")
    for name, column in renames.items():
        if name not in own:
            raise SinewError(f"--map: {body.name} has no marker {name}.{closest(name, own)}")
        if column and column not in markers.names:
            raise SinewError(f"{markers.source}: no marker {column}.{closest(column, markers.names)}")
    by_key: dict[str, list[int]] = {}
    for column in np.flatnonzero(np.isfinite(markers.positions[..., 0]).any(axis=0)):
        by_key.setdefault(marker_key(markers.names[column]), []).append(int(column))
    pairs = []
    for name, marker in own.items():
        wanted = renames.get(name, name)
        if not wanted or (tasks and not tasks.markers.get(name)):
            continue
        found = by_key.get(marker_key(wanted), [])
        found = [column for column in found if markers.names[column] == wanted] or found
        if len(found) > 1:
            both = " and ".join(markers.names[column] for column in found[:2])
            raise SinewError(f"{markers.source}: both {both} could be {name}. Rename one, or pass --map {name}=MARKER.")
        pairs += [(marker, column) for column in found]
    if len(pairs) < min(3, len(own)):
        matched = f": {listing([marker.name for marker, _ in pairs])}" if pairs else ""
        raise SinewError(
            f"{markers.source}: {len(pairs)} of its markers ({listing(list(markers.names), 3)}) match those of"
            f" {body.name} ({listing(list(own), 3)}){matched}. Rename them, or pass --map BODY_MARKER=FILE_MARKER,"
            " or give the body these markers with `sinew scale`. `sinew inspect` lists both."
        )
    return pairs


def _rigid_fit(markers: Markers, standing: Array, positions: Array) -> Array:
    """The rotations (T, 3, 3) that best lay the standing body's markers (K, 3) on the measured ones (Kabsch 1976)."""
    seen = np.isfinite(positions[..., :1])
    count = seen.sum(axis=1, keepdims=True)
    own, measured = (np.where(seen, points, 0.0) for points in (standing, positions))
    own, measured = (seen * (points - points.sum(axis=1, keepdims=True) / count.clip(1)) for points in (own, measured))
    full = count[:, 0, 0] >= max(0.7 * count.max(), 2)
    if full.any() and own.any():
        ratio = np.median(np.linalg.norm(measured[full], axis=(1, 2)) / np.linalg.norm(own[full], axis=(1, 2)))
        if not 0.3 < ratio < 2.2:
            raise SinewError(
                f"{markers.source}: the markers lie {ratio:.3g} times as far apart as the body's, so the unit of"
                " length is wrong. Pass --units mm, cm or m."
            )
    left, _, right = np.linalg.svd(measured.mT @ own)
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    good = np.flatnonzero(full) if full.any() else np.arange(len(full))
    return (left @ right)[good[np.searchsorted(good, np.arange(len(full))).clip(max=len(good) - 1)]]


def _find_up(body: Body, markers: Markers, turns: Array, notes: list[str]) -> str:
    """The up axis of a file that names none: the one along which the person stands; "" for the body's own."""
    own = anatomical_axes(body)[:, 2]
    up = nearest_axis((turns @ own).mean(axis=0), least=0.7)
    if not root_coordinates(body) or (up and AXES[up] @ own > 0.9):
        return ""
    # Someone who is lying down also points along an axis, but only by chance has their feet at its zero.
    if up not in ("y", "z") or abs(np.nanmin(markers.positions @ AXES[up])) > _NEAR_FLOOR:
        raise SinewError(
            f"{markers.source}: the file does not say which axis is up, and the person is not standing on its floor."
            " Pass --up y or --up z."
        )
    notes.append(f"Took {up} as up, since the person stands along it. Pass --up if it is not.")
    return up


def _usable_frames(body: Body, markers: Markers, fit: Fit, notes: list[str]) -> slice:
    """The frames between the person's coming fully into view and leaving it."""
    roots = [body.coordinate_index[name] for name in root_coordinates(body)]
    placed = fit.determined[:, roots].all(axis=1) & np.isfinite(fit.errors).any(axis=1)
    if not placed.any():
        raise SinewError(f"{markers.source}: no frame has enough markers to place {body.name}.")
    usual = fit.determined[placed].mean(axis=0) >= 0.5
    whole = placed & fit.determined[:, usual].all(axis=1)
    first, last = np.flatnonzero(whole if whole.any() else placed)[[0, -1]]
    for frame in np.flatnonzero(~placed[first:last])[:1] + first:
        end = frame + int(placed[frame:].argmax())
        raise SinewError(
            f"{markers.where(frame)}: too few markers from {markers.times[frame]:g} s to {markers.times[end]:g} s."
            " Fill the gap, or choose one side of it with --start or --end."
        )
    if last - first + 1 < len(placed):
        notes.append(
            f"Kept {markers.times[first]:g} s to {markers.times[last]:g} s; too few markers show outside that."
        )
    return slice(first, last + 1)


def _bridge(body: Body, times: Array, poses: Array, determined: NDArray[np.bool_], notes: list[str]) -> Array:
    """``poses`` with a straight line wherever the markers leave a coordinate open for a while."""
    never, sometimes = [], []
    for index, known in enumerate(determined.T):
        if not known.any():
            never.append(body.coordinates[index].name)
        elif not known.all():
            sometimes.append(body.coordinates[index].name)
            poses[:, index] = resample(times[known], poses[known, index], times)
    if never:
        notes.append(f"The markers do not determine {listing(never)}.")
    if sometimes:
        notes.append(f"Interpolated {listing(sometimes)} where markers are missing.")
    return with_couplings(body, poses)


def _singular_notes(body: Body, times: Array, singular: NDArray[np.bool_]) -> list[str]:
    if not singular.any():
        return []
    names = listing([each.name for each, hidden in zip(body.coordinates, singular.any(axis=0), strict=True) if hidden])
    frames = np.flatnonzero(singular.any(axis=1))
    return [
        f"The pose is singular in {len(frames)} of {len(times)} frames, first at {times[frames[0]]:g} s: a limb is"
        f" straight or two axes line up. There the markers leave {names} partly open, so the smoothest fit was taken."
    ]
