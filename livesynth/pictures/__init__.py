"""Looking at the sound: in the terminal, and as an image file."""
