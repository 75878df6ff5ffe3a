"""What an analysis and its options are, as plain data."""
