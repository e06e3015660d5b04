"""The instruments and effects that livesynth makes for itself when they are first needed."""
