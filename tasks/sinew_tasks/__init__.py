"""Sinew's Isaac Lab tasks. Importing this package registers them."""

import gymnasium as gym

import sinew  # noqa: F401  # It sets how OpenMP waits, and forwards old import paths.


def _register(task: str, env_cfg: str, agent_cfg: str, runs: str, rl_games: str | None = None) -> None:
    """Each argument names something under this package. ``runs`` is the module that plays and evaluates the task."""
    entries = {"env_cfg": env_cfg, "rsl_rl_cfg": agent_cfg, "sinew": runs}
    entries |= {"rl_games_cfg": f"{rl_games}:ppo", "rl_games_sac_cfg": f"{rl_games}:sac"} if rl_games else {}
    kwargs = {f"{kind}_entry_point": f"{__name__}.{name}" for kind, name in entries.items()}
    kwargs["default_agent"] = "rsl_rl"
    gym.register(task, "isaaclab.envs:ManagerBasedRLEnv", disable_env_checker=True, kwargs=kwargs)


_WALK = "locomotion.walk.agents:WalkRunnerCfg", "locomotion.runs", "locomotion.walk.agents"
_VELOCITY = "locomotion.velocity.agents:VelocityRunnerCfg", "locomotion.runs", "locomotion.velocity.agents"
_SKILL = "skills.agents:ResidualRunnerCfg", "skills.runs"

_register("Sinew-Walk-v0", "locomotion.walk.env_cfg:WalkEnvCfg", *_WALK)
_register("Sinew-Velocity-v0", "locomotion.velocity.env_cfg:VelocityEnvCfg", *_VELOCITY)
_register("Sinew-Goal-v0", "locomotion.velocity.goal.env_cfg:GoalEnvCfg", *_VELOCITY)
_register("Sinew-Terrain-v0", "locomotion.velocity.terrain.env_cfg:TerrainEnvCfg", *_VELOCITY)
_register("Sinew-Imitate-v0", "locomotion.velocity.imitate.env_cfg:ImitateEnvCfg", *_VELOCITY)
_register("Sinew-Neck-v0", "skills.neck.env_cfg:NeckEnvCfg", *_SKILL)
_register("Sinew-Reach-v0", "skills.reach.env_cfg:ReachEnvCfg", *_SKILL)
_register("Sinew-Stand-v0", "skills.stand.env_cfg:StandEnvCfg", *_SKILL)
_register("Sinew-SitToStand-v0", "skills.sit_to_stand.env_cfg:SitToStandEnvCfg", *_SKILL)
_register("Sinew-Calisthenics-v0", "skills.calisthenics.env_cfg:CalisthenicsEnvCfg", *_SKILL)
_register("Sinew-Step-v0", "skills.step.env_cfg:StepEnvCfg", *_SKILL)
_register("Sinew-Putt-v0", "skills.putt.env_cfg:PuttEnvCfg", *_SKILL)
_register("Sinew-Gaze-v0", "sight.gaze.env_cfg:GazeEnvCfg", *_SKILL)
_register("Sinew-Goalkeep-v0", "sight.goalkeep.env_cfg:GoalkeepEnvCfg", *_SKILL)
_register("Sinew-Sketch-v0", "sight.sketch.env_cfg:SketchEnvCfg", *_SKILL)
_register("Sinew-Greet-v0", "sight.greet.env_cfg:GreetEnvCfg", *_SKILL)
_register("Sinew-Muscle-Walk-v0", "muscles.walk.env_cfg:WalkEnvCfg", "muscles.agents:WalkRunnerCfg", "muscles.runs")
_register("Sinew-Muscle-Reach-v0", "muscles.reach.env_cfg:ReachEnvCfg", "muscles.agents:ReachRunnerCfg", "muscles.runs")
_register("Sinew-Muscle-Neck-v0", "muscles.neck.env_cfg:NeckEnvCfg", "muscles.agents:NeckRunnerCfg", "muscles.runs")
_register("Sinew-Track-v0", "muscles.track.env_cfg:TrackEnvCfg", "muscles.agents:TrackRunnerCfg", "muscles.runs")
_register("Sinew-Face-Expression-v0", "face.env_cfg:ExpressionEnvCfg", "face.agents:ExpressionRunnerCfg", "face.runs")
