"""How fast xdma is beside its peers. Run as ``python -m benchmarks.speed``."""
