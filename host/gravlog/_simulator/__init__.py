"""The firmware on a simulated board, with simulated meters."""
