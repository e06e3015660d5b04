"""Patterns and live loops, as performers for the server's sequencer."""
