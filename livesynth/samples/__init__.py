"""Folders of samples: finding and loading their files, and the instrument that plays them."""
