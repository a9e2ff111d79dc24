# Sinew-Imitate-v0, starting from the walker's network for Sinew-Velocity-v0.
version: 1
env:
  actions: {cpg: {retraction: 0.12, tension: 0.3}}
  rewards:
    alive: {weight: 7.0}
    mimic_ankles: {weight: 4.0}
    scuff: {weight: -2.0}
agent:
  max_iterations: 120
  actor: {distribution_cfg: {init_std: 0.4}}
  algorithm: {desired_kl: 0.04, cooling: 120, patience: 2}
