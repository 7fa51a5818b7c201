"""The logger's logs."""
