"""Figures of a study and of one solution. Nothing here solves anything."""
