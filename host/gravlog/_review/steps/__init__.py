"""What the page can do. Each step takes the fields of a form, and may give a line to show."""
