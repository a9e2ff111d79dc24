# The stubs that come with usd-exchange say that every method returns None.
from typing import Any

def __getattr__(name: str) -> Any: ...
