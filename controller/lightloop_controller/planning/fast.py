"""The fast engine."""

from random import Random

from lightloop_controller.planning.effort import Effort
from lightloop_controller.planning.firstfit import complete, fibre_loads, pack
from lightloop_controller.planning.problem import UNSERVED, Outcome, Problem, Solution
from lightloop_controller.planning.solvers import Solvers


def bound(problem: Problem, solvers: Solvers, effort: Effort) -> int:
    forced = [menu[0] for menu in problem.menus if len(menu) == 1]
    return min(problem.slots, max([problem.floor, *fibre_loads(problem, forced)]))


def solve(
    problem: Problem, solvers: Solvers, effort: Effort, seed: int, previous: Solution | None = None
) -> Outcome:
    count = len(problem.menus)
    best = complete(problem, previous or Solution([UNSERVED] * count, [0] * count), range(count))
    goal = bound(problem, solvers, effort) if UNSERVED not in best.choice else problem.floor
    packed = pack(problem, best.choice, goal, 100, Random(seed), effort)
    best = min(best, complete(problem, packed, range(count)), key=problem.cost)
    fewest = sum(
        min(problem.options[o].transceivers for o in menu) for menu in problem.menus if menu
    )
    return Outcome(best, problem.slot_cost * goal + problem.transceiver_cost * fewest, goal)
