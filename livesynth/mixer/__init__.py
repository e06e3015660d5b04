"""What the engine holds, and the commands that change it. It knows no instrument, pattern or file."""
