"""The kernel's one entry point. One unit compiles faster than several that share their parts."""

from equilibrium.compiling import compiled
from equilibrium.dispatch.kernel.iteration import follow_path
from equilibrium.dispatch.kernel.layout import Iterate, Outputs, Problem, Step, System
from equilibrium.dispatch.kernel.sensitivity import differentiate

COLD_SMOOTHING = 100.0
MOST_ITERATIONS = 150
MOST_WARM_ITERATIONS = 40


@compiled
def dispatch(
    problem: Problem, iterate: Iterate, system: System, step: Step, outputs: Outputs, warm: float
) -> tuple[int, float]:
    """Returns the iterations, and the most MW by which the balance gave way.

    A `warm` above zero is the smoothing at which to start from the iterate's shares and duals.
    """
    iterations, cold = 0, warm == 0
    while True:
        if cold:
            for row in range(len(iterate.share)):
                for t in range(len(problem.hours)):
                    iterate.share[row, t] = 0.5
                    iterate.duals[min(row, len(iterate.duals) - 1), t] = problem.price_scale
        start, most = (COLD_SMOOTHING, MOST_ITERATIONS) if cold else (warm, MOST_WARM_ITERATIONS)
        iterations += follow_path(problem, iterate, system, step, start, most, warm > 0)
        if cold or iterations < most:
            break
        cold = True
    moved = 0.0
    for t in range(len(problem.hours)):
        moved = max(moved, abs(iterate.duals[0, t] - problem.anchor[t]))
    differentiate(problem, iterate, system, step, outputs)
    return iterations, problem.elasticity * moved
