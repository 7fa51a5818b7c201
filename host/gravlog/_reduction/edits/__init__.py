"""The record as the user has mended it. The raw files are never touched."""
