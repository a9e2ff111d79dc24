# The shipped policy of `walker`. Its hips cannot twist, so it must be paid well to pivot its feet.
version: 1
after: walker_gaits
env:
  commands: {goal: {straight: 0.25, standing: 0.1, turning_speed: 1.5}}
  events: {retune: {params: {share: 0.12}}}
  rewards:
    alive: {weight: 26.0}
    turning: {weight: 26.0}
    direction: {weight: -20.0}
    drift_aside: {weight: -8.0}
agent:
  max_iterations: 250
  actor: {distribution_cfg: {init_std: 0.48}}
  algorithm: {desired_kl: 0.055, cooling: 245, cooled: 0.2}
