"""The server: it puts the parts together, runs the user's code, and is what front ends attach to."""
