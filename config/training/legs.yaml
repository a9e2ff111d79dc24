# Sinew-Velocity-v0 for `legs`, starting from the walker's network: standing and walking only.
version: 1
env:
  scene: {num_envs: 384, robot: {spawn: {body: legs}}}
  actions: {cpg: {fastest: 1.6}}
  commands: {goal: {speed: [0.4, 1.6], turn: [-0.5, 0.5], straight: 0.5, easing: 0.7}}
  events: {shove: {params: {speed: 0.3}}}
agent:
  max_iterations: 227
  num_steps_per_env: 8
  actor: {distribution_cfg: {init_std: 0.5}}
  algorithm: {desired_kl: 0.05, cooling: 500, patience: 3, num_learning_epochs: 4}
