"""Mending a deployed plan after a measurement, with as little change as will do."""

import threading
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lightloop_controller.adaptive import Spreader, disturbers, upgrade
from lightloop_controller.estimator import Candidate, Estimator
from lightloop_controller.knowledge import Knowledge
from lightloop_controller.measurement import Measurement
from lightloop_controller.planning import Plan, Planner, PlannerSettings, reserved_masks
from lightloop_controller.repair_spectrum import fit_under
from lightloop_core.lightpath import Demand, Lightpath
from lightloop_core.spectrum import s_max
from lightloop_core.units import Floats

# A lightpath is moved out of another's way only if it has this much margin to take with it.
_MOVABLE_DB = 0.4


class Repair:
    """One deployment's changes to its plan. Lightpaths that are not for `demands` never change."""

    def __init__(
        self,
        planner: Planner,
        demands: Sequence[Demand],
        settings: PlannerSettings,
        keep_db: float,
        seed: int,
        stop: threading.Event,
    ) -> None:
        self._planner, self._inventory, self._settings = planner, planner.inventory, settings
        self._demands = {demand.id: demand for demand in demands}
        self._keep_db, self._seed, self._stop = keep_db, seed, stop
        self._blocked = reserved_masks(self._inventory, settings)
        self._forbidden: set[tuple[str, tuple[str, ...], str]] = set()
        self._relieved: set[str] = set()

    def mend(
        self, plan: Plan, known: Knowledge, measurement: Measurement, hopeless: Collection[str]
    ) -> Plan:
        """Deal with each lightpath over the threshold, but for pinned ones that are `hopeless`."""
        ber = measurement.by_id()
        failing = [path.id for path in measurement.above(self._inventory.fec_ber)]
        if self._settings.framework == "adaptive":
            plan, failing = self._relieve(plan, known, failing)
        lit = {path.id: path for path in plan.lightpaths}
        evicted = self._culprits(plan, known, [name for name in failing if name not in hopeless])
        for name in evicted:
            self._forbid(lit[name], -np.inf)
        for name in (failing := [name for name in failing if name in self._demands]):
            self._forbid(lit[name], lit[name].format.curve.snr_db(ber[name]))
        names = list(dict.fromkeys(failing + evicted))
        return self._replan(plan, known, names) if names else plan

    def improve(self, plan: Plan, known: Knowledge) -> Plan:
        """Move to denser formats where the measured margin allows, or else retry the unserved."""
        ber_max = min(self._settings.ber_max, self._inventory.fec_ber)
        margins = known.margins(self._settings.risk, plan.lightpaths, ber_max)
        names = [path.id for path in plan.lightpaths if path.id in self._demands]
        # One that has failed before is not given the chance to swing back and forth.
        failed = {name for name, _, _ in self._forbidden}
        if upgrade(margins, [name for name in names if name not in failed], self._keep_db):
            return replace(plan, lightpaths=tuple(margins.lit[p.id] for p in plan.lightpaths))
        waiting = [u.demand.id for u in plan.unserved if u.reason != "no route"]
        if waiting := [name for name in waiting if name in self._demands]:
            retried = self._plan(plan, known, waiting)
            if retried.converged and len(retried.unserved) < len(plan.unserved):
                return retried
        return plan

    def _relieve(self, plan: Plan, known: Knowledge, failing: list[str]) -> tuple[Plan, list[str]]:
        """Where moving a lightpath or its neighbours will do, it keeps its transceivers."""
        margins, left = known.margins(self._settings.risk, plan.lightpaths), []
        for name in failing:
            before = list(margins.lit.values())
            spreader = Spreader(margins, self._demands, plan.s_max, self._blocked)
            if name in self._relieved or not spreader.relieve(name, self._keep_db):
                margins.set(before)
                left.append(name)
            self._relieved.add(name)
        return replace(plan, lightpaths=tuple(margins.lit[p.id] for p in plan.lightpaths)), left

    def _culprits(self, plan: Plan, known: Knowledge, failing: list[str]) -> list[str]:
        """The lightpaths that must leave the routes of failing pinned ones."""
        harmed, culprits = [name for name in failing if name not in self._demands], []
        if harmed:
            margins = known.margins(self._settings.risk, plan.lightpaths)
            for victim in harmed:
                for name in disturbers(margins, victim, self._demands):
                    if margins.margin_db(margins.lit[victim]) >= 0:
                        break
                    margins.remove(name)
                    culprits.append(name)
        return culprits

    def _forbid(self, path: Lightpath, snr_db: float) -> None:
        """On its route: its format, the frailer ones, and all that need more than `snr_db`."""
        self._forbidden |= {
            (path.id, path.route.links, form.name)
            for form in self._inventory.formats
            if form.curve.bits >= path.format.curve.bits
            or form.curve.snr_db(self._inventory.fec_ber) > snr_db
        }

    def _replan(self, plan: Plan, known: Knowledge, names: list[str]) -> Plan:
        """Replan these alone. If that leaves one without spectrum, free more of the others."""
        best = self._plan(plan, known, names)
        best = self._tuck(best, known, names, plan.s_max)
        for wider in self._wider(plan, names):
            if not any(u.reason == "no spectrum" and u.demand.id in names for u in best.unserved):
                break
            other = self._plan(plan, known, wider)
            best = other if len(other.unserved) < len(best.unserved) else best
        return best

    def _wider(self, plan: Plan, names: list[str]) -> Iterator[list[str]]:
        """These with the lightpaths on their links, and then with all."""
        ours = [path for path in plan.lightpaths if path.id in self._demands]
        links = {link for path in ours if path.id in names for link in path.route.links}
        near = [path.id for path in ours if not links.isdisjoint(path.route.links)]
        if len(names) < len(near) < len(ours):
            yield near
        if len(names) < len(ours):
            yield [path.id for path in ours]

    def _plan(self, plan: Plan, known: Knowledge, names: list[str]) -> Plan:
        again = set(names)
        demands = [self._demands[name] for name in names]
        pinned = [path for path in plan.lightpaths if path.id not in again]
        estimator, stage_two = known.for_planner(self._planner, demands, self._settings, pinned)
        assert estimator
        made = self._planner.plan(
            demands,
            self._settings,
            estimator=_Admitting(estimator, [p for p in plan.lightpaths if p.id in again]),
            pinned=pinned,
            forbidden=self._forbidden,
            stage_two=stage_two,
            seed=self._seed,
            stop=self._stop,
        )
        order = {path.id: place for place, path in enumerate(plan.lightpaths)}
        return replace(
            plan,
            lightpaths=tuple(sorted(made.lightpaths, key=lambda p: order.get(p.id, len(order)))),
            unserved=(*(u for u in plan.unserved if u.demand.id not in again), *made.unserved),
            timed_out=plan.timed_out or made.timed_out,
            converged=made.converged,
        )

    def _tuck(self, plan: Plan, known: Knowledge, names: list[str], ceiling: int) -> Plan:
        """Bring those that landed above `ceiling` as near to it as moving a few others allows."""
        guard, lightpaths = self._inventory.grid.guard_slots, list(plan.lightpaths)
        high = [p.id for p in lightpaths if p.id in names and p.end_slot + guard > ceiling]
        if not high:
            return plan
        margins = known.margins(self._settings.risk, lightpaths)
        for name in high:
            margins.set(lightpaths)
            before_db, path = margins.margins_db(), margins.lit[name]
            movable = {n for n, db in before_db.items() if db > _MOVABLE_DB and n in self._demands}
            top = path.end_slot + guard
            for lower in _rising(ceiling, top):
                moved = fit_under(self._inventory, lightpaths, path, movable, lower, self._blocked)
                if moved:
                    margins.set(moved)
                    after_db = margins.margins_db()
                    if all(db >= 0 or before_db[n] < 0 for n, db in after_db.items()):
                        lightpaths, top = moved, lower
                        break
            ceiling = max(ceiling, top)
        return replace(plan, lightpaths=tuple(lightpaths))

    def restate(self, first: Plan, final: Plan, known: Knowledge) -> Plan:
        """The final plan with its figures and bounds made true again. `known` planned `first`."""
        settings, grid = self._settings, self._inventory.grid
        top = s_max(final.lightpaths, grid)
        served = [self._demands[path.id] for path in final.lightpaths if path.id in self._demands]
        pinned = [path for path in final.lightpaths if path.id not in self._demands]
        estimator = known.for_planner(self._planner, served, settings, pinned)[0]
        assert estimator
        bound = self._planner.bound(
            served,
            settings,
            estimator=_Admitting(estimator, final.lightpaths),
            pinned=pinned,
            stop=self._stop,
            transceivers=final.transceivers,
        )
        count = len(final.lightpaths) + len(final.unserved)
        cost = settings.alpha2 * grid.transceiver_slots / max(1, count)
        objective = settings.alpha1 * top + cost * final.transceivers
        # Each transceiver that measuring has saved lowers the bound by its cost and by its slots.
        had = {path.id: path.transceivers for path in first.lightpaths}
        saved = sum(max(0, had.get(p.id, 0) - p.transceivers) for p in final.lightpaths)
        least = first.objective_bound - saved * (cost + settings.alpha1 * grid.transceiver_slots)
        if had.keys() != {path.id for path in final.lightpaths}:
            least = 0
        return replace(
            final,
            s_max=top,
            s_max_bound=min(bound, top),
            optimal=False,
            converged=first.converged,
            objective=objective,
            objective_bound=min(objective, max(least, settings.alpha1 * min(bound, top))),
            s_max_term=settings.alpha1 * top,
            transceiver_term=cost * final.transceivers,
        )


def _rising(low: int, high: int) -> list[int]:
    """Ceilings to try below `high`, in steps that grow."""
    return [low + step for step in (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32) if low + step < high]


class _Admitting:
    """An estimator that also admits the routes and formats of lightpaths in service."""

    def __init__(self, estimator: Estimator, lightpaths: Sequence[Lightpath]) -> None:
        self._estimator = estimator
        self._lit = {(path.id, path.route.links, path.transceivers) for path in lightpaths}

    def unplaced_snr_db(self, candidates: Sequence[Candidate]) -> Floats:
        lit = [(c.demand, c.route.links, c.transceivers) in self._lit for c in candidates]
        return np.where(lit, np.inf, self._estimator.unplaced_snr_db(candidates))

    def placed_snr_db(self, lightpaths: Sequence[Lightpath]) -> Floats:
        return self._estimator.placed_snr_db(lightpaths)
