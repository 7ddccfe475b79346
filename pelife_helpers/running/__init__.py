"""The command: papermill, HTML and sweeps. It knows notebooks, not science."""
