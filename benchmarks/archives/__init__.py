"""Time and memory on archives that are larger than the memory limit."""
