"""What a musician holds: instruments, effects, their controls and voices, and the edits to them."""
