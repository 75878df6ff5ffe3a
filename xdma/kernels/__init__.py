"""Arrays in, arrays out: filter weights, preparation and the two engines."""
