"""Cross-correlation by scale."""
