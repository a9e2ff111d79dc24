"""Walking."""

import gymnasium as gym

gym.register(
    id="Sinew-Walk-v0",
    entry_point="isaaclab.envs:ManagerBasedRLEnv",
    disable_env_checker=True,
    kwargs={
        "env_cfg_entry_point": f"{__name__}.walk_env_cfg:WalkEnvCfg",
        "rsl_rl_cfg_entry_point": f"{__name__}.agents.rsl_rl_cfg:WalkRunnerCfg",
        "rl_games_cfg_entry_point": f"{__name__}.agents.rl_games_cfg:ppo",
        "rl_games_sac_cfg_entry_point": f"{__name__}.agents.rl_games_cfg:sac",
        "sinew_entry_point": f"{__name__}.runs",
        "default_agent": "rsl_rl",
    },
)
