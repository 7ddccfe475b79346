"""Equations on arrays. Nothing here knows a file or a plot."""
