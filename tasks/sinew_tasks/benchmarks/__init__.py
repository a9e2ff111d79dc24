"""The benchmarks of ``sinew bench``: each module without a leading underscore has ``run(device)``."""
