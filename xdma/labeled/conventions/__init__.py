"""The CF conventions: coordinates, bounds, units and attributes."""
