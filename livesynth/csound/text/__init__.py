"""From the text of a Csound file to the tree of its orchestra."""
