"""Trends and regressions under long and short memory."""
