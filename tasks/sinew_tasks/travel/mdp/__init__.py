"""The terms of the travel tasks."""
