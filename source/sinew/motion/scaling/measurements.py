"""The steps of OpenSim's Scale tool: factors from distances between markers, then the markers' places."""

import numpy as np

from sinew.anatomy.body import Body, Marker
from sinew.anatomy.kinematics import Array, bone_frames, transform
from sinew.errors import SinewError
from sinew.motion.inverse_kinematics import Targets, inverse_kinematics
from sinew.motion.io.scale_setup import Measurement, ScaleSetup
from sinew.motion.io.setups import Tasks
from sinew.motion.scaling.calibration import placed_markers
from sinew.motion.scaling.segments import Segments
from sinew.motion.trial import listing


def measured_factors(
    segments: Segments, setup: ScaleSetup, markers: list[Marker], positions: Array, notes: list[str]
) -> dict[str, Array]:
    """Each bone's factors (3,), from the measured ``positions`` (T, K, 3) of the body's K ``markers``."""
    body, factors = segments.body, dict[str, Array]()
    frames = bone_frames(body, body.default_pose)
    own = {each.name: transform(frames[body.bone_index[each.bone]], each.position) for each in markers}
    tracks = dict(zip(own, positions.swapaxes(0, 1), strict=True))
    taken = []
    for step in setup.order:
        if step == "manualscale":
            factors |= {bone: np.array(values) for bone, values in setup.manual.items()}
            continue
        for measurement in setup.measurements:
            taken.append(ratio := _ratio(measurement, own, tracks, notes))
            for bone, axes in measurement.bones.items() if ratio else ():
                factors.setdefault(bone, np.ones(3))[list(axes)] = ratio
    if taken and not any(taken):
        raise SinewError(f"{setup.source}: none of its measurements can be taken. {notes[-1]} Pass --markers or --map.")
    if absent := [bone for bone in factors if bone not in body.bone_index]:
        notes.append(f"The set-up scales {listing(absent)}, which {body.name} does not have.")
    trunk = [bone for bone in body.bones if segments.of_bone[bone.name] == "trunk"]
    named = [bone.name for bone in trunk if bone.name in factors]
    if len(named) == 1 and sum(bone.mass > 0 for bone in trunk) > 1:
        factors |= dict.fromkeys((bone.name for bone in trunk), factors[named[0]])
        if "pelvis" in factors and segments.of_bone.get("sacrum") == "pelvis":
            factors.setdefault("sacrum", factors["pelvis"])
        notes.append(f"The set-up has the trunk as one bone, so the spine and head are scaled as {named[0]} is.")
    if setup.order and (same := [bone.name for bone in body.bones if bone.name not in factors and bone.mass]):
        notes.append(f"The set-up gives no factor for {listing(same)}: left at their size.")
    return {bone: factors.get(bone, np.ones(3)) for bone in body.bone_index}


def _ratio(measurement: Measurement, own: dict[str, Array], tracks: dict[str, Array], notes: list[str]) -> float:
    """The mean over its pairs of the measured distance over the body's; 0 if it cannot be taken."""
    ratios = []
    for one, other in measurement.pairs:
        distances = np.linalg.norm(tracks[one] - tracks[other], axis=1) if one in own and other in own else np.zeros(0)
        if not np.isfinite(distances).any() or np.allclose(own[one], own[other]):
            notes.append(f"Left out the measurement {measurement.name}, for want of the distance {one} to {other}.")
            return 0.0
        ratios.append(np.nanmean(distances) / np.linalg.norm(own[one] - own[other]))
    return float(np.mean(ratios)) if ratios else 0.0


def moved_markers(body: Body, markers: list[Marker], tasks: Tasks | None, goals: Array, facing: Array) -> list[Marker]:
    """The K markers where ``goals`` (F, K, 3) are, once the body is posed on those by ``tasks``."""
    weights = np.array([tasks.markers.get(marker.name, 0.0) if tasks else 1.0 for marker in markers])
    if np.count_nonzero(weights) < min(3, len(markers)):
        known = listing([marker.name for marker in markers])
        raise SinewError(f"--setup: its IKTaskSet weighs too few of the markers that match ({known}) to pose the body.")
    bones = np.array([body.bone_index[marker.bone] for marker in markers])
    local, used = np.array([[*marker.position, 1.0] for marker in markers]), weights > 0
    targets = Targets(bones[used], local[used], goals[:, used], weights[used], tasks.coordinates if tasks else {})
    poses = inverse_kinematics(body, np.arange(len(goals), dtype=float), targets, facing).poses
    return placed_markers(body, markers, poses, goals)
