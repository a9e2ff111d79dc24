# The first stage of Sinew-Velocity-v0, from scratch: more noise, shorter batches, and less care for style.
version: 1
env:
  actions: {cpg: {gait: walk}}
  commands: {goal: {easing: 0.7}}
  rewards:
    alive: {weight: 4.0}
    mimic_joints: {weight: 2.0}
    mimic_ankles: {weight: 1.5, params: {sharpness: 25.0}}
    mimic_loads: {weight: 1.5}
    drift: {weight: -1.5}
    turning: {weight: 3.0}
    effort: {weight: -4.0}
    detuning: {weight: -5.0}
agent:
  max_iterations: 351
  num_steps_per_env: 8
  actor: {distribution_cfg: {init_std: 0.7}}
  algorithm: {desired_kl: 0.05, cooling: 2000}
