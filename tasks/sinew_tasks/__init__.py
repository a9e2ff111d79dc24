"""Sinew's Isaac Lab tasks. Importing this package registers them."""

import importlib
from pathlib import Path

import sinew  # noqa: F401

for _agents in sorted(Path(__file__).parent.glob("*/agents")):
    importlib.import_module(f"{__name__}.{_agents.parent.name}")
