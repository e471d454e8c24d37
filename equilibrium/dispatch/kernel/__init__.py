"""The compiled interior-point method for one scenario's dispatch.

The unknowns are the shares of each limit that are in use. A technology's shares therefore say
what one MW of it would do at the prices, even when none is built.

    layout.py      the arrays, and which row holds what
    operators.py   the constraints and their transpose
    ring.py        Cholesky's method for a ring of blocks
    system.py      the Newton system, reduced to the values of stored energy
    iteration.py   the predictor-corrector loop
    sensitivity.py margins, and how prices respond to capacities
    dispatch.py    the entry point: a warm or cold solve, then its sensitivities
"""
