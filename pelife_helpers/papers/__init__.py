"""One file a paper: its equations, its fits and its printed numbers."""
