"""CIPS08 refitted at small swings, by Hernes et al. (2021)."""
