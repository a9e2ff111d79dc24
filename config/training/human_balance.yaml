# `human` learns to walk, to stop and to take pushes before it runs.
version: 1
after: whole_body
env:
  actions: {cpg: {fastest: 2.0}}
  commands: {goal: {speed: [0.2, 1.8], standing: 0.25, manoeuvring: 0.35}}
  events: {shove: {interval_range_s: [1.8, 3.5], params: {speed: 0.2, standing: 2.9}}}
  rewards:
    alive: {weight: 20.0}
agent:
  max_iterations: 270
  algorithm: {cooling: 270, patience: 2}
