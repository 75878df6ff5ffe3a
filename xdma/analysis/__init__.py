"""The public methods on labeled arrays."""
