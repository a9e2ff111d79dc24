# The network of `legs` learns to carry a spine, a neck and arms.
version: 1
after: legs_together
env:
  scene: {num_envs: 84, robot: {spawn: {body: human}}}
  actions: {cpg: {variety: false}}
  commands: {goal: {resampling_time_range: [2.5, 6.0], standing: 0.2, straight: 0.7, manoeuvring: 0.3, imitating: 0.0}}
  events: {retune: {params: {share: 0.05}}, shove: {params: {speed: 0.25, standing: 2.2}}}
agent:
  max_iterations: 81
  num_steps_per_env: 16
  save_interval: 20
  actor: {distribution_cfg: {init_std: 0.33}}
  algorithm: {desired_kl: 0.035, cooling: 380, cooled: 0.25, learning_rate: 0.001, patience: 4}
