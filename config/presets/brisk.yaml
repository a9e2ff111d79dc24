# Faster, with quicker steps.
version: 1
frequency: 1.1
speed: 1.45
