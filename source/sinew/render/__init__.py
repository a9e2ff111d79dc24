"""Recordings as videos, USD files and plots."""
