"""Musical time: the clock, and the patterns, loops, scores and scenes that play to it."""
