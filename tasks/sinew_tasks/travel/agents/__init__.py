"""Learners for the travel tasks."""
