"""Putting a body's articulation on an Isaac Lab stage."""

import tempfile
from pathlib import Path
from typing import Any

import isaaclab.sim as sim_utils
from pxr import Sdf, Usd

from sinew.anatomy.body import Body
from sinew.anatomy.library import body_path
from sinew.anatomy.rig import build_rig
from sinew.anatomy.rig_usd import DIGEST_KEY, joint_names, skeleton_digest
from sinew.anatomy.usd import body_of_prim, body_prim, open_stage, read_body, write_body
from sinew.compute import start_warp
from sinew.errors import SinewError
from sinew.muscle.actuator_cfg import BodySpawnerCfg
from sinew.muscle.stability import stabilize

SOURCE_KEY = "sinewBody"

_rebuilt = tempfile.TemporaryDirectory(prefix="sinew-rigs-")


def _current_rig(path: Path) -> tuple[Body, Path, Sdf.Path]:
    """The body in a file, and the file and prim of its rig: the stored one, unless a layer changed the skeleton."""
    stage = open_stage(path)
    prim = body_prim(stage, str(path))
    body = body_of_prim(prim, str(path))
    rig, digest = prim.GetChild("Rig"), skeleton_digest(body)
    if rig and rig.GetCustomDataByKey(DIGEST_KEY) == digest:
        return body, path, rig.GetPath()
    rebuilt = Path(_rebuilt.name) / f"{digest}.usdc"
    if not rebuilt.exists():
        write_body(body, rebuilt)
    stage = open_stage(rebuilt)
    return body, rebuilt, stage.GetDefaultPrim().GetPath().AppendChild("Rig")


@sim_utils.clone
def spawn_body(
    prim_path: str, cfg: BodySpawnerCfg, translation: Any = None, orientation: Any = None, **_: Any
) -> Usd.Prim:
    """Spawn the articulation, with the armature that keeps its muscles stable at the simulation's step."""
    start_warp()
    source = body_path(cfg.body)
    body, rig_file, rig_path = _current_rig(source)
    rig = build_rig(body)
    joints = joint_names(rig)
    if not joints:
        raise SinewError(f"{source}: the body has no joint for muscles to move.")
    prim = sim_utils.create_prim(prim_path, "Xform", translation=translation, orientation=orientation)
    prim.GetReferences().AddReference(str(rig_file.resolve()), rig_path)
    prim.SetCustomDataByKey(SOURCE_KEY, str(source.resolve()))
    simulation: Any = sim_utils.SimulationContext.instance()
    added = stabilize(body, list(joints.values()), simulation.get_physics_dt()).armature
    for name, joint in zip(joints, rig.joints, strict=True):
        armature = prim.GetPrimAtPath(f"Joints/{name}").GetAttribute("physxJoint:armature")
        armature.Set(armature.Get() + added[joint.coordinate.name] / joint.pin.scale**2)
    if not simulation.is_rendering:
        for visual in [
            each for each in Usd.PrimRange(prim) if each.IsInstance() and each.GetName().endswith("_visual")
        ]:
            visual.SetActive(False)
    return prim


def spawned_body(prim_path: str) -> Body:
    """The body of the first prim that matches ``prim_path``: one that was spawned, or a whole asset on the stage."""
    prim = sim_utils.find_first_matching_prim(prim_path.format(ENV_REGEX_NS="/World/envs/env_.*"))
    if prim is None:
        raise SinewError(f"MuscleActuatorCfg.prim_path: no prim matches {prim_path}.")
    source = prim.GetCustomDataByKey(SOURCE_KEY)
    return read_body(source) if source else body_of_prim(prim, "the stage")
