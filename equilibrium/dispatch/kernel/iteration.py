"""Mehrotra's predictor-corrector method, stopped at a chosen point of the central path.

The path is: at_lower x share = at_upper x headroom = smoothing x barrier_weight, with
gain + at_lower - at_upper = 0 and no imbalance.
"""

from equilibrium.compiling import inner, larger
from equilibrium.dispatch.kernel import system as newton_system
from equilibrium.dispatch.kernel.layout import Iterate, Problem, Step, System
from equilibrium.dispatch.kernel.operators import add_imbalance, write_gain, write_revenue
from kkt.market import Array

STEP_TO_BOUNDARY = 0.995
NEAR = 3.0  # within this factor of the smoothing sought, plain Newton steps need no predictor
ANCHOR_SMOOTHING = 1e-2
LEAST_PRODUCT = 0.1  # of the target


@inner
def move_inside(problem: Problem, iterate: Iterate, step: Step, smoothing: float) -> None:
    """Complete shares and duals to an iterate whose products are not far below the path's."""
    write_gain(problem, iterate.share, iterate.duals, step.gain)
    for row in range(len(step.gain)):
        target = smoothing * problem.barrier_weight[row]
        for t in range(step.gain.shape[1]):
            gain, share = step.gain[row, t], iterate.share[row, t]
            lower, upper = target + max(-gain, 0.0), target + max(gain, 0.0)
            headroom = max(1 - share, 0.5 * target / upper)
            share = max(share, 0.5 * target / lower)
            total = share + headroom
            iterate.share[row, t], iterate.headroom[row, t] = share / total, headroom / total
            iterate.at_lower[row, t], iterate.at_upper[row, t] = lower, upper


@inner
def write_imbalance(problem: Problem, iterate: Iterate, imbalance: Array) -> float:
    """Returns the largest, as a share of peak demand. A smaller store counts as that size."""
    for row in range(len(imbalance)):
        give = problem.elasticity if row == 0 else 0.0
        for t in range(imbalance.shape[1]):
            imbalance[row, t] = give * (iterate.duals[0, t] - problem.anchor[t])
    add_imbalance(problem, iterate.share, imbalance)
    worst = 0.0
    for row in range(len(imbalance)):
        unit = 1 / problem.peak
        if row:
            unit = max(problem.power[row - 1] / problem.peak, 1.0) / problem.mean_hours
        for t in range(imbalance.shape[1]):
            worst = larger(worst, unit * abs(imbalance[row, t]))
    return worst


@inner
def aim(
    problem: Problem, iterate: Iterate, system: System, step: Step, smoothing: float, bend: float
) -> None:
    """Aim at the path, less `bend` x the second-order error of the predictor in `step.share`.

    Leaves in `step.share` the move of each share at unchanged duals.
    """
    for row in range(len(step.share)):
        target = smoothing * problem.barrier_weight[row]
        for t in range(step.share.shape[1]):
            share, headroom = iterate.share[row, t], iterate.headroom[row, t]
            both = 1 / (share * headroom)
            predicted = step.share[row, t] * both if bend else 0.0
            rise, fall = predicted * headroom, predicted * share
            lower = target * both * headroom + bend * iterate.at_lower[row, t] * rise * (1 + rise)
            upper = target * both * share - bend * iterate.at_upper[row, t] * fall * (1 - fall)
            step.lower_target[row, t], step.upper_target[row, t] = lower, upper
            step.share[row, t] = system.response[row, t] * (step.gain[row, t] + lower - upper)


@inner
def solve_duals(problem: Problem, system: System, step: Step) -> None:
    for row in range(len(step.duals)):
        for t in range(step.duals.shape[1]):
            step.duals[row, t] = step.imbalance[row, t]
    add_imbalance(problem, step.share, step.duals)
    newton_system.solve(problem, system, step.duals)


@inner
def predict(
    problem: Problem, iterate: Iterate, system: System, step: Step
) -> tuple[float, float, float]:
    """The step to zero smoothing: its feasible length, and the smoothing before and after it."""
    rows, steps = step.share.shape
    for row in range(rows):
        for t in range(steps):
            step.share[row, t] = system.response[row, t] * step.gain[row, t]
    solve_duals(problem, system, step)
    revenue = step.lower_target  # free until `aim`; each array saved keeps more in the cache
    write_revenue(problem, step.duals, revenue)
    blocking, before, curvature = 1.0, 0.0, 0.0
    for row in range(rows):
        products, second_order = 0.0, 0.0
        for t in range(steps):
            move = step.share[row, t] + system.response[row, t] * revenue[row, t]
            step.share[row, t] = move
            share, headroom = iterate.share[row, t], iterate.headroom[row, t]
            lower, upper = iterate.at_lower[row, t], iterate.at_upper[row, t]
            both = move / (share * headroom)
            rise, fall = both * headroom, both * share
            blocking = larger(blocking, larger(larger(-rise, fall), larger(1 + rise, 1 - fall)))
            products += lower * share + upper * headroom
            second_order += move * (upper * (1 - fall) - lower * (1 + rise))
        before += products / problem.barrier_weight[row]
        curvature += second_order / problem.barrier_weight[row]
    length, pairs = 1 / blocking, 2 * rows * steps
    return length, before / pairs, ((1 - length) * before + length**2 * curvature) / pairs


@inner
def correct(problem: Problem, iterate: Iterate, system: System, step: Step) -> tuple[float, float]:
    """Finish the step that `aim` began, and turn its targets into changes.

    Returns how much of the step the shares can take, and how much the multipliers can.
    """
    solve_duals(problem, system, step)
    revenue = step.gain  # no longer needed
    write_revenue(problem, step.duals, revenue)
    primal = dual = STEP_TO_BOUNDARY
    for row in range(len(step.share)):
        for t in range(step.share.shape[1]):
            move = step.share[row, t] + system.response[row, t] * revenue[row, t]
            share, headroom = iterate.share[row, t], iterate.headroom[row, t]
            lower, upper = iterate.at_lower[row, t], iterate.at_upper[row, t]
            both = move / (share * headroom)
            rise, fall = both * headroom, both * share
            lower_change = step.lower_target[row, t] - lower * (1 + rise)
            upper_change = step.upper_target[row, t] - upper * (1 - fall)
            shrink = larger(-lower_change * upper, -upper_change * lower) / (lower * upper)
            primal, dual = larger(primal, larger(-rise, fall)), larger(dual, shrink)
            step.share[row, t] = move
            step.lower_target[row, t], step.upper_target[row, t] = lower_change, upper_change
    return STEP_TO_BOUNDARY / primal, STEP_TO_BOUNDARY / dual


@inner
def advance(
    problem: Problem, iterate: Iterate, step: Step, primal: float, dual: float, target: float
) -> None:
    """Take the step. A multiplier far below the path would make the next step overshoot."""
    rows, steps = step.share.shape
    for row in range(rows):
        least_product = LEAST_PRODUCT * target * problem.barrier_weight[row]
        for t in range(steps):
            iterate.share[row, t] += primal * step.share[row, t]
            iterate.headroom[row, t] -= primal * step.share[row, t]
        for t in range(steps):
            lower = iterate.at_lower[row, t] + dual * step.lower_target[row, t]
            upper = iterate.at_upper[row, t] + dual * step.upper_target[row, t]
            iterate.at_lower[row, t] = max(lower, least_product / iterate.share[row, t])
            iterate.at_upper[row, t] = max(upper, least_product / iterate.headroom[row, t])
    for row in range(len(step.duals)):
        for t in range(steps):
            iterate.duals[row, t] += dual * step.duals[row, t]


@inner
def price_change(problem: Problem, iterate: Iterate, step: Step) -> float:
    """The step's mean change in price, relative to the mean price."""
    change = level = 0.0
    for t in range(len(problem.hours)):
        change += problem.hours[t] * abs(step.duals[0, t])
        level += problem.hours[t] * (problem.price_scale + abs(iterate.duals[0, t]))
    return change / level


@inner
def move_anchor(problem: Problem, iterate: Iterate) -> None:
    lowest, highest = problem.price_range
    for t in range(len(problem.anchor)):
        problem.anchor[t] = min(max(iterate.duals[0, t], lowest), highest)


@inner
def follow_path(
    problem: Problem,
    iterate: Iterate,
    system: System,
    step: Step,
    start: float,
    most_iterations: int,
    anchored: bool,
) -> int:
    """From the iterate's shares and duals to the path; returns the iterations.

    It leaves the system factorised at the last iterate. If the problem is not yet `anchored`, the
    anchor is set on the way, once prices are nearly right.
    """
    smoothing, accuracy = problem.smoothing, problem.accuracy
    move_inside(problem, iterate, step, start)
    near, settled = start < NEAR * smoothing, False
    for iteration in range(most_iterations + 1):
        write_gain(problem, iterate.share, iterate.duals, step.gain)
        imbalance = write_imbalance(problem, iterate, step.imbalance)
        newton_system.factorise(problem, iterate, system)
        if (settled and imbalance < smoothing) or iteration == most_iterations:
            break
        target, bend = smoothing, 0.0
        if not near:
            length, before, after = predict(problem, iterate, system, step)
            near = before < NEAR * smoothing
            if not near:
                target = max(smoothing, before * min(after / before, 1.0) ** 3)
                bend = length if length < 0.3 else 1.0  # a short predictor overstates its error
        aim(problem, iterate, system, step, target, bend)
        primal, dual = correct(problem, iterate, system, step)
        advance(problem, iterate, step, primal, dual, target)
        whole = min(primal, dual) >= 1 - 1e-12
        settled = near and whole and price_change(problem, iterate, step) < accuracy
        near = whole and target == smoothing
        if not anchored and target < ANCHOR_SMOOTHING:
            move_anchor(problem, iterate)
            anchored, settled = target < 0.01 * ANCHOR_SMOOTHING or near, False
    return iteration
