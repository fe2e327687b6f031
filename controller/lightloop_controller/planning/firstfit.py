"""First-fit assignment over bit masks, in orders that learn from the last attempt."""

from collections.abc import Iterable, Sequence
from random import Random

from lightloop_controller.planning.effort import Effort
from lightloop_controller.planning.problem import UNSERVED, Option, Problem, Solution


def free_starts(masks: Sequence[int], fibres: Iterable[int], width: int, slots: int) -> int:
    """The mask of first slots from which `width` slots are free on all of these fibres."""
    used = 0
    for fibre in fibres:
        used |= masks[fibre]
    free, run = ~used & ((1 << slots) - 1), 1
    while run < width:
        step = min(run, width - run)
        free &= free >> step
        run += step
    return free


def lowest_start(masks: Sequence[int], option: Option, slots: int) -> int:
    """The first fit, or -1 if there is none."""
    starts = free_starts(masks, option.fibres, option.width, slots)
    return (starts & -starts).bit_length() - 1


def _take(masks: list[int], option: Option, start: int) -> None:
    block = ((1 << option.width) - 1) << start
    for fibre in option.fibres:
        masks[fibre] |= block


def first_fit(problem: Problem, choice: Sequence[int], order: Iterable[int]) -> Solution:
    """Place the chosen options in this order. Those that find no room are left unserved."""
    masks, solution = list(problem.blocked), Solution([UNSERVED] * len(choice), [0] * len(choice))
    for demand in order:
        if choice[demand] != UNSERVED:
            option = problem.options[choice[demand]]
            if (start := lowest_start(masks, option, problem.slots)) >= 0:
                _take(masks, option, start)
                solution.choice[demand], solution.start[demand] = choice[demand], start
    return solution


def complete(problem: Problem, partial: Solution, order: Iterable[int]) -> Solution:
    """Keep what is still allowed of a solution, and add the other demands where they cost least."""
    masks, count = list(problem.blocked), len(problem.menus)
    solution, top = Solution([UNSERVED] * count, [0] * count), problem.floor
    for demand, (index, start) in enumerate(zip(*partial, strict=True)):
        if index in problem.menus[demand] and not problem.is_cut(index, solution.choice):
            option = problem.options[index]
            if free_starts(masks, option.fibres, option.width, problem.slots) >> start & 1:
                _take(masks, option, start)
                solution.choice[demand], solution.start[demand] = index, start
                top = max(top, start + option.width)
    for demand in order:
        if solution.choice[demand] != UNSERVED:
            continue
        fits = []
        for index in problem.menus[demand]:
            option = problem.options[index]
            start = lowest_start(masks, option, problem.slots)
            if start >= 0 and not problem.is_cut(index, solution.choice):
                end = start + option.width
                fits.append((option.transceivers, max(end, top), len(option.fibres), end, index))
        if fits:
            _, top, _, end, index = min(fits)
            solution.choice[demand] = index
            solution.start[demand] = end - problem.options[index].width
            _take(masks, problem.options[index], solution.start[demand])
    return solution


def fibre_loads(problem: Problem, choice: Iterable[int]) -> list[int]:
    """The slots taken on each fibre, by the pinned lightpaths too."""
    below = (1 << problem.floor) - 1
    loads = [(mask & below).bit_count() for mask in problem.blocked]
    for index in choice:
        if index != UNSERVED:
            option = problem.options[index]
            for fibre in option.fibres:
                loads[fibre] += option.width
    return loads


def pack(
    problem: Problem, choice: Sequence[int], goal: int, rounds: int, random: Random, effort: Effort
) -> Solution:
    """The best of some first fits, each with what ended above `goal` in the last one moved up."""
    loads = fibre_loads(problem, choice)
    fullest = max(loads, default=0) or 1
    chosen = {d: problem.options[index] for d, index in enumerate(choice) if index != UNSERVED}
    pressure = {
        demand: sum((loads[fibre] / fullest) ** 4 for fibre in option.fibres)
        for demand, option in chosen.items()
    }
    order = sorted(chosen, key=lambda d: (-pressure[d], -chosen[d].width))
    best = last = first_fit(problem, choice, order)
    least, enough = problem.cost(best), problem.slot_cost * goal + problem.choice_cost(choice)
    for _ in range(rounds - 1):
        if least <= enough + problem.tolerance or effort.must_stop():
            break
        rank: dict[int, float] = {}
        for place, demand in enumerate(order):
            late = (
                last.choice[demand] == UNSERVED or last.start[demand] + chosen[demand].width > goal
            )
            rank[demand] = place * random.random() if late else place
        order.sort(key=rank.__getitem__)
        last = first_fit(problem, choice, order)
        if (cost := problem.cost(last)) < least:
            best, least = last, cost
    return best
