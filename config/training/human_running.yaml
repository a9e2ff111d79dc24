# `human` mostly runs, on flat ground, as `legs` did.
version: 1
after: human_balance
env:
  scene: {ground: {spawn: {lanes: [flat, flat, flat], length: 80.0, width: 40.0}}}
  actions: {cpg: {fastest: 3.1}}
  commands: {goal: {speed: [1.6, 3.1], standing: 0.05, straight: 0.8, manoeuvring: 0.1}}
  events: {retune: {params: {share: 0.0}}, shove: {params: {speed: 0.1, standing: 7.0}}}
agent:
  max_iterations: 161
  actor: {distribution_cfg: {init_std: 0.45}}
  algorithm: {desired_kl: 0.06, cooling: 900}
