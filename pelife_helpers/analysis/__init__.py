"""Fits, missions, prognosis, test plans and simulated data."""
