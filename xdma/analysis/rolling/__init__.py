"""The scaling exponent in a moving window."""
