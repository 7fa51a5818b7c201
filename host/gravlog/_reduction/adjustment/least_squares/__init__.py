"""Sparse least squares with variance components and events. It knows nothing of gravity."""
