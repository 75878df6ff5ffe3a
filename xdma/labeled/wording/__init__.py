"""Numbers, places and papers in words."""
