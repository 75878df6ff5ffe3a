"""Several results as one: their mean, and their difference."""
