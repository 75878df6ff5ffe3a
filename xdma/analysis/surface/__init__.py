"""The roughness of fields."""
