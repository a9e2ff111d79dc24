"""Learners for the locomotion tasks."""
