"""Records from files, and results to files."""
