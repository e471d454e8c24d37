"""Is someone else's mix of capacities an equilibrium?

capacity_file.py  names and MW, from a table or a summary.json
mix.py            those as a market's capacities, each with its margin
search.py         roots and least violations within a box, and prices at one mix
ties.py           prices that are not unique, in ways that no search over capacities explores
verdict.py        `assess`, which weighs all that
result.py         what it returns, and saves
"""
