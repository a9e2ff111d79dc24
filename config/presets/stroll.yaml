# Slower, with unhurried steps.
version: 1
frequency: 0.92
speed: 1.05
