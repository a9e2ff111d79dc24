"""Finding a spawned body on the stage again."""

import json
from pathlib import Path

import isaaclab.sim as sim_utils
from pxr import Usd

from sinew.anatomy.body import NO_ROTATION, ORIGIN, Quat, Vec3
from sinew.anatomy.devices.reading import Outfit, read_outfit
from sinew.anatomy.usd import body_of_prim
from sinew.errors import SinewError

SOURCE_KEY = "sinewBody"
STAGE_KEY = "sinewStage"
START_KEY = "sinewStart"


def _first_prim(prim_path: str) -> Usd.Prim:
    prim = sim_utils.find_first_matching_prim(prim_path.format(ENV_REGEX_NS="/World/envs/env_.*"))
    if prim is None:
        raise SinewError(f"MuscleActuatorCfg.prim_path: no prim matches {prim_path}.")
    return prim


def default_state(prim_path: str) -> tuple[Vec3, Quat, dict[str, float]]:
    """A spawned body's default pose: its root link's position and rotation, and its joints' positions by name."""
    stored = _first_prim(prim_path).GetCustomDataByKey(START_KEY)
    if not stored:
        return ORIGIN, NO_ROTATION, {}
    position, rotation, joints = json.loads(stored)
    return tuple(position), tuple(rotation), joints


def spawned_outfit(prim_path: str) -> Outfit:
    """That of the first prim that matches ``prim_path``: one that was spawned, or a whole asset on the stage."""
    prim = _first_prim(prim_path)
    if source := prim.GetCustomDataByKey(SOURCE_KEY):
        return read_outfit(Path(source), json.loads(prim.GetCustomDataByKey(STAGE_KEY)))
    body = body_of_prim(prim, "the stage")
    return Outfit(body, body)
