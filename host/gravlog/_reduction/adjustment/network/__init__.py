"""A gravity survey as observation equations, on plain arrays."""
