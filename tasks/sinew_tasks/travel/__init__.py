"""Locomotion on command: any speed, turns, goals, terrain and recordings, for any body with legs."""

import gymnasium as gym

for _name in ("Velocity", "Goal", "Terrain", "Imitate"):
    gym.register(
        id=f"Sinew-{_name}-v0",
        entry_point="isaaclab.envs:ManagerBasedRLEnv",
        disable_env_checker=True,
        kwargs={
            "env_cfg_entry_point": f"{__name__}.{_name.lower()}_env_cfg:{_name}EnvCfg",
            "rsl_rl_cfg_entry_point": f"{__name__}.agents.rsl_rl_cfg:TravelRunnerCfg",
            "rl_games_cfg_entry_point": f"{__name__}.agents.rl_games_cfg:ppo",
            "rl_games_sac_cfg_entry_point": f"{__name__}.agents.rl_games_cfg:sac",
            "sinew_entry_point": f"{__name__}.runs",
            "default_agent": "rsl_rl",
        },
    )
