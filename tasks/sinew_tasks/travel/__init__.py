"""Locomotion on command."""
