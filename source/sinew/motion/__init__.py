"""Recordings in and out, and their analysis."""
