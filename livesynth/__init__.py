"""A real-time live-coding synth server."""
