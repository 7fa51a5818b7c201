"""From occupations to station gravity, by least squares."""
