"""Skills of the voluntary and reflex controllers."""

import gymnasium as gym


def register(family: str, *names: str) -> None:
    """Register ``Sinew-Name-v0`` for each name. Its ``NameEnvCfg`` is in ``name_env_cfg`` of the package."""
    for name in names:
        gym.register(
            id=f"Sinew-{name}-v0",
            entry_point="isaaclab.envs:ManagerBasedRLEnv",
            disable_env_checker=True,
            kwargs={
                "env_cfg_entry_point": f"{family}.{name.lower()}_env_cfg:{name}EnvCfg",
                "rsl_rl_cfg_entry_point": f"{__name__}.agents.rsl_rl_cfg:RefinementRunnerCfg",
                "sinew_entry_point": f"{__name__}.runs",
                "default_agent": "rsl_rl",
            },
        )


register(__name__, "Neck", "Reach", "Stand", "SitToStand", "Calisthenics", "Step", "Putt")
