"""Exporting a body to OpenSim. What only MuJoCo has becomes the nearest thing there, and the difference is measured."""
