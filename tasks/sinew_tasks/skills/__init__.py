"""Skills of the voluntary and reflex controllers."""

import gymnasium as gym

for _name in ("Neck", "Reach", "Stand", "SitToStand", "Calisthenics", "Step", "Putt"):
    gym.register(
        id=f"Sinew-{_name}-v0",
        entry_point="isaaclab.envs:ManagerBasedRLEnv",
        disable_env_checker=True,
        kwargs={
            "env_cfg_entry_point": f"{__name__}.{_name.lower()}_env_cfg:{_name}EnvCfg",
            "rsl_rl_cfg_entry_point": f"{__name__}.agents.rsl_rl_cfg:RefinementRunnerCfg",
            "sinew_entry_point": f"{__name__}.runs",
            "default_agent": "rsl_rl",
        },
    )
