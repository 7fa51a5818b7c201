"""The meters' own files."""
