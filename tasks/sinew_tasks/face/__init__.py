"""Making faces."""

import gymnasium as gym

gym.register(
    id="Sinew-Face-Expression-v0",
    entry_point="isaaclab.envs:ManagerBasedRLEnv",
    disable_env_checker=True,
    kwargs={
        "env_cfg_entry_point": f"{__name__}.expression_env_cfg:ExpressionEnvCfg",
        "rsl_rl_cfg_entry_point": f"{__name__}.agents.rsl_rl_cfg:ExpressionRunnerCfg",
        "sinew_entry_point": f"{__name__}.runs",
        "default_agent": "rsl_rl",
    },
)
