"""Support options side by side, and how sure the comparison is. It draws nothing.

options.py     an option, and reading them from a file
standard.py    the technology and the six options that are appraised by default
rows.py        each option calibrated and solved
outcomes.py    the figures of one certified point, and a table of them
again.py       the rows solved again with their terms fixed
resampling.py  that, on other draws of the weather years
checks.py      that, at twice the steps, and with the other demand adjustment
comparison.py  intervals, paired differences, and which option is cheapest
run.py         all of that in order
results.py     what it found
case_files.py  each option as a case that a user can solve
"""
