"""Plots, tables, claims and saved results."""
