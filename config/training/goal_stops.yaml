# The last stage of Sinew-Goal-v0: stops that begin at the phase that runs use, and longer stands.
version: 1
env:
  actions: {cpg: {clearance: 0.02, retraction: 0.12, tension: 0.3, fastest: 1.6}}
  commands: {goal: {distance: [0.5, 2.5], standing: 0.3, stopping: 2.3}}
  events: {shove: {params: {speed: 0.2, standing: 0.3}}}
  episode_length_s: 15.0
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
  max_iterations: 110
  actor: {distribution_cfg: {init_std: 0.27}}
  algorithm: {desired_kl: 0.035, cooling: 110, gamma: 0.988, patience: 2}
