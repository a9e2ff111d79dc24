"""Muscle paths over wrapping surfaces."""
