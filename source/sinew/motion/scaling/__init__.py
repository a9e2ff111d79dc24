"""Scaling a body to a person, from their markers."""
