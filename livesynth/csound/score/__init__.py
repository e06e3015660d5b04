"""From the text of a score to sorted events."""
