# The shipped policy of `walker`: nearer to people's ankles, forces and muscles, from larger batches.
version: 1
after: walker_turning
env:
  rewards:
    alive: {weight: 34.0}
    mimic_ankles: {weight: 16.0}
    mimic_loads: {weight: 12.0}
    hover: {weight: -12.0}
    drift: {weight: -10.0}
    restless: {weight: -5.0}
    off_rhythm: {weight: -22.0}
agent:
  max_iterations: 250
  save_interval: 20
  actor: {distribution_cfg: {init_std: 0.36}}
  algorithm: {desired_kl: 0.045, cooling: 250, cooled: 0.25, patience: 4}
