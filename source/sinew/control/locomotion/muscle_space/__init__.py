"""The controller of Lu (2024) and Vinella (2024), whose policy has an output for each muscle."""
