"""The memory budget, scratch space, staging, and running on threads or a cluster."""
