"""Building a result, and reading one as a summary or a table."""
