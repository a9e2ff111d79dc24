# The last stage of Sinew-Imitate-v0: more gaits, a higher swing, and harder pushes.
version: 1
env:
  actions: {cpg: {recordings: [walk, run, steady, easy, people, reflex, steady], clearance: 0.04, retraction: 0.12, tension: 0.3}}
  events: {shove: {params: {speed: 0.35}}}
  rewards:
    alive: {weight: 8.0}
    mimic_ankles: {weight: 4.0}
    scuff: {weight: -2.0}
    hover: {weight: -2.0}
agent:
  max_iterations: 110
  actor: {distribution_cfg: {init_std: 0.38}}
  algorithm: {desired_kl: 0.04, cooling: 150, patience: 2}
