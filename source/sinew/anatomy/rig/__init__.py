"""The articulation that stands for a body in a rigid-body engine."""
