# The shipped policy of `human`: the same work on harder ground and at less cost, in a crowd that wants a GPU.
version: 1
after: human_loads
env:
  scene:
    num_envs: 4096
    ground:
      spawn:
        lanes: [
          "slope:3", "slope:6", "slope:9", "slope:-3", "slope:-6", "slope:-9",
          "rough:0.02", "rough:0.04", "rough:0.06", "steps:0.02", "steps:0.04", "steps:0.06",
          flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat,
          flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat]
  commands:
    goal: {resampling_time_range: [1.5, 5.0], straight: 0.4}
  events:
    burden: {params: {share: 0.3}}
    shove: {params: {speed: 0.25, standing: 2.9}}
  rewards:
    alive: {weight: 28.0}
    mimic_ankles: {weight: 8.0}
    mimic_loads: {weight: 10.0}
    hover: {weight: -10.0}
    drift_aside: {weight: -8.0}
    off_rhythm: {weight: -14.0}
    energy: {weight: -0.9}
agent:
  max_iterations: 261
  num_steps_per_env: 16
  save_interval: 10
  actor: {distribution_cfg: {init_std: 0.36}}
  algorithm: {desired_kl: 0.05, cooling: 270, cooled: 0.25, patience: 4}
