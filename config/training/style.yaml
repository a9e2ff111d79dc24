# The second stage of Sinew-Velocity-v0: the task's own rewards.
version: 1
env:
  commands: {goal: {easing: 0.7}}
agent:
  max_iterations: 389
