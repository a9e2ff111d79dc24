version: 1
frequency: 1.1
amplitude: 1.0
reflex: 1.0
speed: 1.2
heading: 30
phase_mode: footsteps
groups:
  left: 0.9
muscles:
  soleus_r: 0.6
