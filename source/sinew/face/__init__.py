"""A face moved by muscles, and the copying of expressions onto it.

The head's frame is in metres, with its origin between the eyes: x to the face's left, y up and z forward.
"""
