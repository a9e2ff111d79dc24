"""Putting a body's articulation on an Isaac Lab stage."""

import json
from pathlib import Path
from typing import Any

import isaaclab.sim as sim_utils
from pxr import Sdf, Usd

from sinew.anatomy.body import Body
from sinew.anatomy.devices.reading import read_outfit
from sinew.anatomy.kinematics import position_and_rotation
from sinew.anatomy.library import body_path, cached_path, open_stage
from sinew.anatomy.rig.articulation import Rig, build_rig, root_frames
from sinew.anatomy.rig.usd import DIGEST_KEY, joint_names, keep_own_contact, skeleton_digest
from sinew.anatomy.usd import body_prim
from sinew.compute import start_warp
from sinew.errors import SinewError
from sinew.muscle.actuator_cfg import BodySpawnerCfg
from sinew.muscle.spawned import SOURCE_KEY, STAGE_KEY, START_KEY
from sinew.muscle.stability import stabilize

_SKELETON = ("ground_rotation", "bones", "coordinates", "joints", "loops")


def _current_rig(path: Path, body: Body) -> tuple[Usd.Stage, Sdf.Path]:
    """The stage and prim of a body's rig: that in its file, unless a layer or a device changed the skeleton."""
    stage = open_stage(path)
    rig, digest = body_prim(stage, str(path)).GetChild("Rig"), skeleton_digest(body)
    if rig and rig.GetCustomDataByKey(DIGEST_KEY) == digest:
        return stage, rig.GetPath()
    skeleton = Body(body.name, **{name: getattr(body, name) for name in _SKELETON})
    stage = open_stage(cached_path(skeleton))
    return stage, stage.GetDefaultPrim().GetPath().AppendChild("Rig")


def _start_positions(rig: Rig) -> list[float]:
    """The joints' default positions, a hair inside their limits: Isaac Lab refuses one that rounds to outside."""
    positions = rig.joint_positions(rig.body.default_pose).tolist()
    for index, joint in enumerate(rig.joints):
        if joint.coordinate.clamped:
            low, high = (joint.pin.scale * end for end in joint.coordinate.range)
            hair = min(1e-5, (high - low) / 2)
            positions[index] = min(max(positions[index], low + hair), high - hair)
    return positions


@sim_utils.clone
def spawn_body(
    prim_path: str, cfg: BodySpawnerCfg, translation: Any = None, orientation: Any = None, **_: Any
) -> Usd.Prim:
    """Spawn the articulation, with the armature that keeps its muscles stable at the simulation's step."""
    if cfg.contact not in ("all", "own"):
        raise SinewError(f"contact={cfg.contact!r}: must be all or own.")
    start_warp()
    source = body_path(cfg.body)
    body = read_outfit(source, cfg.stage).whole
    (rig_stage, rig_path), rig = _current_rig(source, body), build_rig(body)
    joints = joint_names(rig)
    if not joints:
        raise SinewError(f"{source}: the body has no joint for muscles to move.")
    prim = sim_utils.create_prim(prim_path, "Xform", translation=translation, orientation=orientation)
    prim.GetReferences().AddReference(rig_stage.GetRootLayer().identifier, rig_path)
    if cfg.contact == "own":
        keep_own_contact(prim)
    prim.SetCustomDataByKey(SOURCE_KEY, str(source.resolve()))
    prim.SetCustomDataByKey(STAGE_KEY, json.dumps(cfg.stage))
    root = [each.tolist() for each in position_and_rotation(root_frames(rig, body.default_pose))]
    start = dict(zip(joints, _start_positions(rig), strict=True))
    prim.SetCustomDataByKey(START_KEY, json.dumps([*root, start]))
    simulation: Any = sim_utils.SimulationContext.instance()
    added = stabilize(body, list(joints.values()), simulation.get_physics_dt()).armature
    for name, joint in zip(joints, rig.joints, strict=True):
        armature = prim.GetPrimAtPath(f"Joints/{name}").GetAttribute("physxJoint:armature")
        armature.Set(armature.Get() + added[joint.coordinate.name] / joint.pin.scale**2)
    if not simulation.is_rendering:
        visuals = [each for each in Usd.PrimRange(prim) if each.IsInstance() and each.GetName().endswith("_visual")]
        for visual in visuals:
            visual.SetActive(False)
    return prim
