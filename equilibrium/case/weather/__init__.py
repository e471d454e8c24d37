"""Seeded synthetic demand, solar and wind for Great Britain."""
