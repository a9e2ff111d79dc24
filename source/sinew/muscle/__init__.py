"""Muscle activation, force and paths, and the Isaac Lab actuator."""
