"""``Sinew-Imitate-v0``: walk or run as a recording does."""

from isaaclab.utils import configclass

from sinew_tasks.travel import velocity_env_cfg as velocity
from sinew_tasks.travel.mdp.cfgs import RecordedActionCfg, RehearsalCfg


@configclass
class ActionsCfg(velocity.ActionsCfg):
    cpg: RecordedActionCfg = RecordedActionCfg()  # type: ignore[assignment]


@configclass
class CommandsCfg(velocity.CommandsCfg):
    goal: RehearsalCfg = RehearsalCfg()  # type: ignore[assignment]


@configclass
class ImitateEnvCfg(velocity.VelocityEnvCfg):
    actions: ActionsCfg = ActionsCfg()  # type: ignore[assignment]
    commands: CommandsCfg = CommandsCfg()  # type: ignore[assignment]

    def __post_init__(self) -> None:
        self.rewards.mimic_joints.weight = 5.0
        self.events.shove.params["speed"] = 0.2
