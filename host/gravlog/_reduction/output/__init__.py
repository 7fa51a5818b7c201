"""The tables, files and summary that a reduction leaves."""
