"""Open Sound Control: our own addresses, those of scsynth and SuperDirt, and controllers."""
