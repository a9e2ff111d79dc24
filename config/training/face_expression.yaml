# The shipped policy of Sinew-Face-Expression-v0, learned through a model of the tissue. See docs/face.md.
version: 1
env:
  scene: {num_envs: 32}
agent:
  seed: 0
  max_iterations: 24
  num_steps_per_env: 10
  actor: {hidden_dims: [192], distribution_cfg: {init_std: 0.4}}
  algorithm: {model_iterations: 24}
