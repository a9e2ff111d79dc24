"""The terms of the skills' tasks."""
