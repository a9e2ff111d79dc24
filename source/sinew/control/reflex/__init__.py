"""Spinal reflexes."""
