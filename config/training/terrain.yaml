# Sinew-Terrain-v0, starting from the walker's network for Sinew-Velocity-v0.
version: 1
env:
  actions: {cpg: {tension: 0.2}}
  rewards:
    alive: {weight: 8.0}
    mimic_joints: {weight: 2.5}
    mimic_ankles: {weight: 1.0}
agent:
  max_iterations: 300
  actor: {distribution_cfg: {init_std: 0.45}}
  algorithm: {desired_kl: 0.045, cooling: 330, patience: 2}
