"""The vertical gradient of gravity at a mark."""
