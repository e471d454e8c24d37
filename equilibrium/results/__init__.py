"""A Solution: how it is found and judged, its tables, and its folder."""
