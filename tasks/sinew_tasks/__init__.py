"""Registered Isaac Lab environments."""
