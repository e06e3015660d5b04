"""Csound's opcodes, each once, as its difference equation over signals. One file a family."""
