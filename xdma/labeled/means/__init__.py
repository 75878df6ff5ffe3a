"""Means over periods, seasons and areas."""
