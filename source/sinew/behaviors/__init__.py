"""Behaviours: what gives controllers their goals."""
