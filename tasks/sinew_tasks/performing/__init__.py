"""Performing a recorded motion by muscles."""
