"""Isaac Lab configs for a muscle-driven body. Importing them starts neither USD nor a simulator."""

from collections.abc import Callable
from dataclasses import field
from typing import Any, Literal

from isaaclab.actuators import ActuatorBaseCfg
from isaaclab.assets import ArticulationCfg
from isaaclab.sensors import ContactSensorCfg
from isaaclab.sim import SpawnerCfg
from isaaclab.utils import configclass


@configclass
class BodySpawnerCfg(SpawnerCfg):
    """Spawns a body's articulation."""

    func: Callable | str = "sinew.muscle.spawn:spawn_body"
    body: str = "walker"
    """A built-in body's name, or a USD file."""
    contact: Literal["all", "own"] = "all"
    """``all`` of it collides, with the world and with itself. With ``own`` only the shapes of its source model do, and
    only with the world, which is faster."""
    stage: tuple[str, ...] = ()
    """A further USD file that joins devices to the body, and the body's prim path in it."""


@configclass
class MuscleActuatorCfg(ActuatorBaseCfg):
    """Drives all the joints of a body by its muscles, ligaments and soft limits, which it reads from the USD."""

    class_type: type | str = "sinew.muscle.actuator:MuscleActuator"
    joint_names_expr: list[str] = field(default_factory=lambda: [".*"])
    stiffness: float = 0.0
    damping: float = 0.0
    prim_path: str = "{ENV_REGEX_NS}/Robot"
    """The articulation's own prim path."""


@configclass
class BodyCfg(ArticulationCfg):
    """A body's articulation. Where ``init_state`` is left as it comes, the body starts in its default pose."""

    class_type: type | str = "sinew.muscle.back_ends:articulation"

    def _post_spawn(self, stage: Any) -> None:
        from sinew.muscle.spawned import default_state

        super()._post_spawn(stage)
        start, stock = self.init_state, ArticulationCfg.InitialStateCfg()
        position, rotation, joints = default_state(self.prim_path)
        if start.joint_pos == stock.joint_pos and joints:
            start.joint_pos = joints
        if (start.pos, start.rot) == (stock.pos, stock.rot):
            start.pos, start.rot = position, rotation


@configclass
class TouchCfg(ContactSensorCfg):
    """Isaac Lab's contact sensor, made cheaper where the back end allows."""

    class_type: type | str = "sinew.muscle.back_ends:contact_sensor"


def body_cfg(
    body: str = "walker", prim_path: str = "{ENV_REGEX_NS}/Robot", contact: Literal["all", "own"] = "all"
) -> ArticulationCfg:
    """The articulation of a built-in body or a USD file, with a :class:`MuscleActuatorCfg` named ``muscles``."""
    actuators: dict[str, ActuatorBaseCfg] = {"muscles": MuscleActuatorCfg(prim_path=prim_path)}
    return BodyCfg(prim_path=prim_path, spawn=BodySpawnerCfg(body=str(body), contact=contact), actuators=actuators)
