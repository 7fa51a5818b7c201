"""From cells to named columns: field books and station tables."""
