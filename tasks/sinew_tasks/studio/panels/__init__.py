"""The controllers behind the tabs. Each has a ``form``, and none may import torch or Warp, or wait."""
