# The third stage of Sinew-Velocity-v0: longer batches, less noise, a lower swing and a tensed landing.
version: 1
env:
  actions: {cpg: {clearance: 0.02, tension: 0.2}}
  commands: {goal: {easing: 0.7}}
  rewards:
    alive: {weight: 7.0}
    mimic_ankles: {weight: 4.0, params: {sharpness: 60.0}}
    scuff: {weight: -2.0}
agent:
  max_iterations: 364
  num_steps_per_env: 16
  actor: {distribution_cfg: {init_std: 0.42}}
  algorithm: {desired_kl: 0.035, cooling: 600, patience: 2}
