# All of the work of `human` together, with goals that change often, and loads to carry.
version: 1
after: human_running
env:
  scene:
    ground:
      spawn:
        length: 60.0
        width: 30.0
        lanes: [
          "slope:3", "slope:6", "slope:9", "slope:-3", "slope:-6", "slope:-9", "rough:0.02", "steps:0.02", "steps:0.04",
          flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat,
          flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat]
  commands:
    goal: {resampling_time_range: [1.5, 4.0], speed: [0.0, 3.1], turn: [-0.85, 0.85], standing: 0.2, straight: 0.3, manoeuvring: 0.25}
  events:
    burden: {params: {share: 0.45}}
    retune: {params: {share: 0.05}}
    shove: {interval_range_s: [2.0, 4.0], params: {speed: 0.2, standing: 2.9}}
  rewards:
    turning: {weight: 12.0}
    direction: {weight: -12.0}
    drift_aside: {weight: -5.0}
    energy: {weight: -0.35}
agent:
  max_iterations: 121
  num_steps_per_env: 32
  actor: {distribution_cfg: {init_std: 0.38}}
  algorithm: {desired_kl: 0.045, cooling: 460, cooled: 0.25}
