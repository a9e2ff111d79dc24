"""Doodle-SDQ: a pen that learns from stroke demonstrations and then by Q-learning (Zhou 2019, appendix D)."""
