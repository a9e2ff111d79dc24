"""The benchmarks of ``sinew bench``. Each function takes a device, and returns figures that start with a ``ratio``."""

BENCHMARKS = {name: f"{name}:run" for name in ("opensim", "analysis", "face", "eyes", "flesh", "studio")}
BENCHMARKS |= {"mujoco-legs": "mujoco:legs", "mujoco-body": "mujoco:full_body", "scaling": "walking:scaling"}
BENCHMARKS |= {"human": "human:real_time", "human-memory": "human:memory", "errand": "human:errand"}
BENCHMARKS |= {"walker": "walking:real_time", "start": "starting:run", "perform": "performing:run"}
ALONE = ("walker", "human", "errand", "perform")
"""These time one instance, which by default takes the CPU."""
