"""From whatever a user passes to records on a checked time axis."""
