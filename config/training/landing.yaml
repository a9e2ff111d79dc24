# The last stage of Sinew-Velocity-v0: a reference foot that meets the ground on time, and a square stance.
version: 1
env:
  actions: {cpg: {clearance: 0.02, retraction: 0.12, tension: 0.3}}
  commands: {goal: {turn: [-0.75, 0.75], turning_speed: 1.4, standing: 0.25}}
  events: {shove: {params: {speed: 0.35, standing: 0.25}}}
  rewards:
    alive: {weight: 10.0}
    mimic_ankles: {weight: 6.0, params: {sharpness: 60.0, turn: 0.15}}
    scuff: {weight: -1.0}
    hover: {weight: -3.0}
    stance: {weight: -8.0}
    direction: {weight: -3.5}
    turning: {weight: 5.0}
    detuning: {weight: -40.0}
agent:
  max_iterations: 340
  num_steps_per_env: 16
  actor: {distribution_cfg: {init_std: 0.35}}
  algorithm: {desired_kl: 0.035, cooling: 340, patience: 2}
