"""Measuring faces in pictures, and reading tables of them."""
