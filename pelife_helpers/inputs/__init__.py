"""From a file of the user, or a shipped data set, to one checked table."""
