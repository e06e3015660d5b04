"""Devices, the null device, rendering to a file, and the recorder."""
