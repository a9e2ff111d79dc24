# The shipped policy of `legs`: nearer to people's ankles, forces and muscles, from larger batches.
version: 1
after: legs_together
env:
  scene: {num_envs: 2304}
  rewards:
    alive: {weight: 24.0}
    mimic_ankles: {weight: 11.0}
    mimic_loads: {weight: 12.0}
    hover: {weight: -12.0}
    drift_aside: {weight: -6.0}
    turning: {weight: 10.0}
    direction: {weight: -10.0}
    off_rhythm: {weight: -16.0}
agent:
  max_iterations: 250
  save_interval: 20
  actor: {distribution_cfg: {init_std: 0.33}}
  algorithm: {desired_kl: 0.045, cooling: 250, cooled: 0.25, patience: 4}
