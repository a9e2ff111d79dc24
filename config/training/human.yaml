# Sinew-Velocity-v0 for `human`, starting from the network of `legs`.
version: 1
env:
  scene: {num_envs: 128, robot: {spawn: {body: human}}}
  actions: {cpg: {fastest: 1.6}}
  commands: {goal: {speed: [0.6, 1.4], turn: [-0.3, 0.3], straight: 0.5, easing: 0.7}}
  events: {shove: {params: {speed: 0.2}}}
agent:
  max_iterations: 117
  num_steps_per_env: 16
  save_interval: 10
  actor: {distribution_cfg: {init_std: 0.4}}
  algorithm: {desired_kl: 0.04, cooling: 200, patience: 2, num_learning_epochs: 5, num_mini_batches: 3, learning_rate: 7.0e-4}
