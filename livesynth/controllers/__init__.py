"""Faders, pads and keys, and what they are bound to. It takes an address and values, whatever carried them."""
