"""Stepping a task or a world, recording it, and what ``play`` and ``eval`` share."""
