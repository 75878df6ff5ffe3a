"""The fluctuation function σ(n) and what is fitted to it. Other analyses may build on this."""
