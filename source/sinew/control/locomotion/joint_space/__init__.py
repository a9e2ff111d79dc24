"""The controller that stands, walks and runs, whose policy has an output for each joint of the legs."""
