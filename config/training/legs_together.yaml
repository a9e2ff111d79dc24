# All of the work of `legs` together again.
version: 1
after: legs_running
env:
  scene:
    ground:
      spawn:
        length: 60.0
        width: 30.0
        lanes: [
          "slope:3", "slope:6", "slope:9", "slope:-3", "slope:-6", "slope:-9",
          "rough:0.02", "rough:0.04", "rough:0.06", "steps:0.02", "steps:0.04", "steps:0.06",
          flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat,
          flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat, flat]
  commands: {goal: {speed: [0.2, 3.1], standing: 0.15, straight: 0.6, manoeuvring: 0.2, imitating: 0.05}}
  events: {retune: {params: {share: 0.15}}, shove: {params: {speed: 0.3, standing: 2.2}}}
  rewards:
    drift: {weight: -26.0, params: {scale: 0.6}}
    mimic_loads: {weight: 8.0}
    hover: {weight: -8.0}
agent:
  max_iterations: 300
  actor: {distribution_cfg: {init_std: 0.35}}
  algorithm: {desired_kl: 0.04, cooling: 290, cooled: 0.25}
