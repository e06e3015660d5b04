"""All that runs on the audio thread, written for Numba. Only the build imports it: see `engine.build`."""
