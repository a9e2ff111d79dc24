"""Tasks for the voluntary and reflex controllers."""
