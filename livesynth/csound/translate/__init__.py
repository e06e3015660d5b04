"""From the tree of an orchestra to graphs."""
