"""The simulated hardware. It runs under MicroPython, beneath the unchanged firmware."""
