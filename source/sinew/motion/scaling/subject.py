"""From a body and a trial of markers to that person's own body."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sinew.anatomy.body import Body, Marker
from sinew.anatomy.kinematics import Array
from sinew.anatomy.library import load_body
from sinew.anatomy.scaling import with_masses
from sinew.errors import SinewError
from sinew.formats.table import Table
from sinew.formats.xml import read_xml
from sinew.motion.inverse_kinematics import Indices
from sinew.motion.io.markers import Markers, marker_key
from sinew.motion.io.scale_setup import ScaleSetup, Span, read_marker_set, read_scale_setup
from sinew.motion.io.setups import named_file
from sinew.motion.reading import TrialCfg, chosen_markers, read_forces, read_markers, read_trial
from sinew.motion.scaling.calibration import calibrate
from sinew.motion.scaling.marker_sets import recognize, site_of
from sinew.motion.scaling.matching import Match, match_markers
from sinew.motion.scaling.measurements import measured_factors, moved_markers
from sinew.motion.scaling.segments import Segments
from sinew.motion.scaling.shoulders import with_arms_down
from sinew.motion.scaling.weighing import weigh
from sinew.motion.tracking import orient
from sinew.motion.trial import Trial, listing
from sinew.muscle.fitting import MASSES, fit_body

FRAMES = 40
"""About how many of a trial's frames are fitted."""
_FEWEST = 3
_ODD = 0.2
"""The share by which a segment's factor may differ from the median without a note."""
_ASTRAY = 6.0
"""The standard deviations by which a marker may lie from its usual place without a note."""
_POOR, _HOPELESS = 0.03, 0.1
"""Marker errors in metres: the RMS that gets a note, and the median that is refused."""


@dataclass(frozen=True, eq=False)
class Subject:
    """A body scaled to a person.

    Args:
        body: It wears the markers that matched.
        factors: Each bone's stretch along its x, y and z, (3,).
        marker_set: The name of the markers' protocol; "" if it is not a known one.
        unmatched: The file's other markers, and why each was left out.
        trial: The trial as ``body`` follows it; None if it cannot be followed from end to end.
        notes: What was assumed or left out, as sentences for the user.
    """

    body: Body
    factors: dict[str, Array]
    marker_set: str
    unmatched: dict[str, str]
    trial: Trial | None
    notes: tuple[str, ...]


def scale_to_markers(
    body: Body | str | Path,
    static: str | Path,
    cfg: TrialCfg | None = None,
    *,
    markers: str | Path | None = None,
    setup: str | Path | None = None,
    mass: float | None = None,
) -> Subject:
    """Scale a body to the person in a trial of markers, who may stand or move, and put those markers on it.

    Args:
        body: A body, or what :func:`load_body` takes.
        cfg: How to read the trial.
        markers: An OpenSim MarkerSet, in place of the body's markers and of those known by their names.
        setup: The set-up of OpenSim's Scale tool, whose steps are then followed.
        mass: In kg. By default the set-up's, else what the ground forces show, else a guess from the size.
    """
    cfg, notes, source = cfg or TrialCfg(), list[str](), None if isinstance(body, Body) else Path(body)
    body = body if isinstance(body, Body) else load_body(body)
    if mass is not None and not MASSES[0] <= mass <= MASSES[1]:
        raise SinewError(f"--mass {mass}: must be from {MASSES[0]:g} to {MASSES[1]:g} kg.")
    plan, segments = read_scale_setup(body, setup) if setup else None, Segments(body)
    if cfg.forces:
        read_forces(
            body, cfg.forces
        )  # Refused here, since a fault that is met while following the trial is only noted.
    own, fixed, is_given = _own_markers(body, source, markers, plan, notes)
    measured = _read(static, cfg, own)
    match = match_markers(segments, own, measured, cfg.renames, only_own=bool(is_given or plan))
    if plan and not is_given and len(match.guesses) < _FEWEST:
        match = match_markers(segments, own, measured, cfg.renames, only_own=False)
    notes += [*measured.notes, *match.notes()]
    if len(match.guesses) < _FEWEST:
        raise SinewError(
            f"{static}: too few markers to scale {body.name}. {' '.join(match.notes())} Give their usual names, as in"
            " --map RASI=MARKER, or pass a MarkerSet as --markers."
        )
    worn = [guess.marker for guess in match.guesses]
    rotation, facing = orient(body, worn, replace(measured, positions=measured.positions[:, match.columns]), notes)
    measured, body = replace(measured, positions=measured.positions @ rotation.T), replace(body, markers=tuple(worn))

    if plan:
        positions = measured.positions[:, match.columns]
        factors = measured_factors(segments, plan, worn, positions[_within(measured, plan.span, cfg, notes)], notes)
        scaled = fit_body(body, segments=factors)
        placed = list(scaled.markers)
        if plan.placing:
            rows = _fitted_frames(positions, _within(measured, plan.placing, cfg, notes))
            placed = moved_markers(scaled, placed, plan.tasks, positions[rows], facing[rows])
    else:
        positions = with_arms_down(measured, segments.up, notes).positions[:, match.columns]
        rows = _fitted_frames(positions, np.arange(len(positions)))
        sizes, placed = calibrate(segments, match.guesses, fixed, positions[rows], facing[rows])
        factors = {bone: np.full(3, sizes[segments.of_bone[bone]]) for bone in body.bone_index}
        notes += _shape_notes(segments, match, sizes, placed)
        scaled = fit_body(body, segments=factors)
    # A marker that --map found takes the file's name, so that the person's other trials need no map.
    placed = tuple(
        replace(old if old.name in fixed else new, name=name if name in cfg.renames.values() else old.name)
        for old, new, name in zip(scaled.markers, placed, (measured.names[at] for at in match.columns), strict=True)
        if old.name not in match.sizing
    )

    shares = [bone.mass for bone in (scaled if plan and not plan.keeps_shares else body).bones]
    scaled = with_masses(replace(scaled, markers=placed), shares, sum(shares) if plan else _guessed_mass(body, factors))
    trial = _followed(scaled, static, cfg, notes)
    if trial and trial.marker_errors:
        _check_fit(body, static, trial.marker_errors, notes)
    if body.mass:
        mass = mass or (plan and plan.mass) or _found_mass(scaled, trial, bool(plan), notes)
        scaled = with_masses(replace(fit_body(body, segments=factors, mass=mass), markers=placed), shares, mass)
    return Subject(scaled, factors, match.marker_set, match.unmatched, trial, tuple(dict.fromkeys(notes)))


def _own_markers(
    body: Body, source: Path | None, markers: str | Path | None, plan: ScaleSetup | None, notes: list[str]
) -> tuple[list[Marker], set[str], bool]:
    """The markers that the unscaled body wears, the names of those that are fixed, and whether a file gave them."""
    if not markers and plan and plan.marker_set:
        try:
            markers = named_file(read_xml(plan.source), plan.source.parent, plan.marker_set)
        except SinewError:
            notes.append(f"{plan.marker_set}, which the set-up names, is not in its folder. Pass it as --markers.")
    own = {marker.name: marker for marker in body.markers}
    fixed = read_marker_set(source)[1] if source and source.suffix.lower() == ".osim" else set[str]()
    if markers:
        given, held = read_marker_set(markers)
        if not given:
            raise SinewError(f"{markers}: it holds no <Marker>. Name an OpenSim MarkerSet.")
        if strays := [f"{each.name} ({each.bone})" for each in given if each.bone not in body.bone_index]:
            notes.append(f"Left out of {markers}, as {body.name} lacks their bones: {listing(strays)}.")
        own |= {marker.name: marker for marker in given}
        fixed = fixed - {marker.name for marker in given} | held
    return [marker for marker in own.values() if marker.bone in body.bone_index], fixed, bool(markers)


def _read(path: str | Path, cfg: TrialCfg, own: list[Marker]) -> Markers:
    markers, keys = read_markers(path, cfg)[0], {marker_key(marker.name) for marker in own}
    protocol = recognize(markers.names)
    return chosen_markers(markers, cfg, lambda name: marker_key(name) in keys or bool(site_of(name, protocol)))


def _within(measured: Markers, span: Span, cfg: TrialCfg, notes: list[str]) -> Indices:
    """The frames in a set-up's span, unless ``cfg`` has chosen some."""
    times = measured.times
    rows = np.flatnonzero((times >= span[0] - 1e-6) & (times <= span[1] + 1e-6))
    if math.isfinite(cfg.start) or math.isfinite(cfg.end):
        return np.arange(len(times))
    if not rows.size:
        notes.append(f"The trial has no frame from {span[0]:g} s to {span[1]:g} s, as the set-up asks. Used all of it.")
    return rows if rows.size else np.arange(len(times))


def _fitted_frames(positions: Array, rows: Indices) -> Indices:
    """Some of ``rows``, spread over those that show most markers, and more for any marker that those seldom show."""
    seen = np.isfinite(positions[rows, :, 0])
    counts = seen.sum(axis=1)

    def spread(among: Indices, count: int) -> Indices:
        full = among[counts[among] >= 0.85 * counts[among].max()]
        return full[np.linspace(0, len(full) - 1, count).round().astype(int)]

    chosen = spread(np.arange(len(rows)), FRAMES)
    for shows in seen.T:
        if shows.any() and shows[chosen].sum() < 3:
            chosen = np.append(chosen, spread(np.flatnonzero(shows), 3))
    return rows[np.unique(chosen)]


def _shape_notes(segments: Segments, match: Match, sizes: dict[str, float], placed: list[Marker]) -> list[str]:
    usual, bare = (
        np.median(list(sizes.values())),
        set(sizes) - {segments.of_bone[each.marker.bone] for each in match.guesses},
    )
    notes = [f"No markers on {listing(sorted(bare))}: sized like the rest."] if bare else []
    if odd := [f"{name} ({size:.2f})" for name, size in sizes.items() if abs(size / usual - 1) > _ODD]:
        notes.append(f"Out of proportion with the rest ({usual:.2f}): {listing(odd)}. Check the markers' labels.")
    misses = (
        np.subtract(new.position, np.multiply(old.marker.position, sizes[segments.of_bone[new.bone]]))
        for old, new in zip(match.guesses, placed, strict=True)
    )
    pairs = zip(match.guesses, misses, strict=True)
    if strays := [each.marker.name for each, miss in pairs if miss @ each.precision @ miss > _ASTRAY**2]:
        notes.append(f"Far from where such markers lie: {listing(strays)}. Check their labels, and left and right.")
    return notes


def _check_fit(body: Body, path: str | Path, errors: Table, notes: list[str]) -> None:
    if (usual := np.nanmedian(errors.values)) > _HOPELESS:
        raise SinewError(
            f"{path}: {body.name} cannot follow these markers, and stays {100 * usual:.0f} cm from them. Check their"
            " labels, and that the body is free to move as the person does."
        )
    if (rms := np.sqrt(np.nanmean(errors.values**2))) > _POOR:
        worst = errors.names[int(np.nansum(errors.values**2, axis=0).argmax())]
        notes.append(f"The scaled body follows the markers poorly: {100 * rms:.1f} cm RMS, {worst} worst.")


def _guessed_mass(body: Body, factors: dict[str, Array]) -> float:
    """People's mass goes with the square of their height (Quetelet's index)."""
    return float(sum(bone.mass * factors[bone.name].mean() ** 2 for bone in body.bones))


def _followed(body: Body, path: str | Path, cfg: TrialCfg, notes: list[str]) -> Trial | None:
    """The trial on the scaled body. Gaps that bar an analysis do not bar scaling."""
    try:
        return read_trial(body, path, replace(cfg, renames={}))
    except SinewError as error:
        notes.append(f"The fit to the whole trial is not known. {error}")
        return None


def _found_mass(body: Body, trial: Trial | None, has_setup: bool, notes: list[str]) -> float:
    if trial and (mass := weigh(body, trial)):
        notes.append(
            f"The ground forces give a mass of {mass:.1f} kg. Pass --mass to `sinew scale` if it is not right."
        )
        return mass
    how = "follows from the body's own" if has_setup else "is a guess from the person's size"
    notes.append(f"The mass of {body.mass:.1f} kg {how}. Pass --mass to `sinew scale`.")
    return body.mass
