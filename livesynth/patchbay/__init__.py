"""Nodes: opcodes that are patched together outside any function, and sound as one traced graph."""
