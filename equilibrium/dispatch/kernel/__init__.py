"""The compiled interior-point method for one scenario's dispatch.

Every quantity is a capacity times a share in [0, 1], so each technology is a price-taking unit
plant, and zero capacity or availability needs no special case.

    layout.py      the arrays, and which row holds what
    operators.py   the constraints and their transpose
    ring.py        Cholesky's method for a ring of blocks
    system.py      the Newton system, reduced to the values of stored energy
    iteration.py   the predictor-corrector loop
    sensitivity.py margins, and how prices respond to capacities
"""
