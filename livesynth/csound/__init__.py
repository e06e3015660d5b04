"""The front end that plays Csound files."""
