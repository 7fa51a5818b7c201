"""The process that runs the firmware, with its flash image and display."""
