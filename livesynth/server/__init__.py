"""The control side: the one owner of instruments, voices, controls and time."""
