"""From σ(n) to exponents, intervals, flags and tests, on plain arrays."""
