# Warp's stubs reject valid kernels. Its own compiler checks their types.
from typing import Any

def __getattr__(name: str) -> Any: ...
