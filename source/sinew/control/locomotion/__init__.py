"""The controllers that walk and run, and their policies."""
