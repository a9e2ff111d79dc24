from typing import Any
def policy_facts(env: Any, layout: dict) -> dict:
    return {"layout": layout}
