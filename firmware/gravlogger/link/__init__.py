"""The USB link to the laptop."""
