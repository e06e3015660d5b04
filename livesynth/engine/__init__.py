"""The audio side, and the handle by which the control side drives it."""
