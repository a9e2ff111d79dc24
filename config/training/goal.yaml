# Sinew-Goal-v0, starting from the walker's network: near points, so that most of the time goes on stopping.
version: 1
env:
  actions: {cpg: {clearance: 0.02, retraction: 0.12, tension: 0.3, fastest: 1.6}}
  commands: {goal: {distance: [0.2, 2.0], standing: 0.15}}
  events: {shove: {params: {speed: 0.2, standing: 0.3}}}
  episode_length_s: 12.0
  rewards:
    alive: {weight: 14.0}
    mimic_ankles: {weight: 3.0, params: {sharpness: 60.0, turn: 0.15}}
    scuff: {weight: -1.0}
    hover: {weight: -1.0}
    stance: {weight: -12.0}
    direction: {weight: -3.5}
    turning: {weight: 5.0}
    detuning: {weight: -20.0}
agent:
  max_iterations: 140
  actor: {distribution_cfg: {init_std: 0.35}}
  algorithm: {desired_kl: 0.045, cooling: 150, patience: 2}
