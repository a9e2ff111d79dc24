"""Quadratic programs that distribute a load among muscles or contacts."""
