# The fourth stage of Sinew-Velocity-v0: feet that land and lift on time, sharper turns, and more stops.
version: 1
env:
  actions: {cpg: {clearance: 0.02, tension: 0.3}}
  commands: {goal: {turn: [-0.8, 0.8], turning_speed: 1.4, standing: 0.25, resampling_time_range: [3.0, 6.0]}}
  rewards:
    alive: {weight: 9.0}
    mimic_ankles: {weight: 6.0, params: {sharpness: 60.0, turn: 0.15}}
    scuff: {weight: -1.0}
    hover: {weight: -3.0}
    direction: {weight: -3.5}
    turning: {weight: 5.0}
    detuning: {weight: -40.0}
agent:
  max_iterations: 177
  num_steps_per_env: 16
  actor: {distribution_cfg: {init_std: 0.38}}
  algorithm: {desired_kl: 0.035, cooling: 350, patience: 2}
