"""Sinew's Kit extension. It needs only omni.ui, pxr and NumPy: the work is done in another process."""
