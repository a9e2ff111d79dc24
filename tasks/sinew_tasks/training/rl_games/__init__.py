"""rl-games' PPO and SAC, for any task whose policy is a ``DualModule``. See docs/training.md."""
