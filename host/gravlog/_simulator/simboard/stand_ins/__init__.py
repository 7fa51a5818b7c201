"""What the Windows build of MicroPython lacks, as far as the firmware uses it."""
