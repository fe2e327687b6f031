"""What `adaptive` adds to the planner: spreading by margin, and denser formats once measured."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from lightloop_controller.qot.margins import Margins
from lightloop_core.grid import Grid
from lightloop_core.lightpath import Lightpath
from lightloop_core.spectrum import Spectrum

# The search lowers the sum of (noise / limit) to this power, which the frailest carriers dominate:
# 0.1 dB more margin counts for a quarter as much.
_SHARPNESS = 60
_SWEEPS = 4
_FRAIL_WINDOW_DB = 0.4
_MOST_FRAIL = 12
_NEIGHBOURS = 8


class Spreader:
    """Moves lightpaths in the spectrum, one at a time, to raise the smallest margins."""

    def __init__(
        self, margins: Margins, movable: Collection[str], ceiling: int, blocked: Sequence[int]
    ) -> None:
        inventory = margins.model.inventory
        self._margins, self._movable, self._grid = margins, movable, inventory.grid
        self._spectrum = Spectrum(inventory.topology, inventory.grid, margins.lit.values())
        above = (1 << inventory.grid.slots) - (1 << min(ceiling, inventory.grid.slots))
        self._barred = [mask | above for mask in blocked]

    def spread(self) -> None:
        for _ in range(_SWEEPS):
            margins_db = self._margins.margins_db()
            order = sorted(margins_db, key=margins_db.__getitem__)
            failing = sum(db < 0 for db in margins_db.values())
            top_db = max(min(margins_db.values(), default=0), 0) + _FRAIL_WINDOW_DB
            frail = [name for name in order[: failing + _MOST_FRAIL] if margins_db[name] < top_db]
            moved = [
                self._move(name, margins_db[victim], least_gain=0.03)
                for victim in frail
                for name in self._around(victim)
            ]
            if not any(moved):
                return

    def relieve(self, victim: str, target_db: float) -> bool:
        """Move as few as it takes to give one lightpath a margin, and say whether it has it."""
        margins = self._margins
        for name in self._around(victim):
            margin_db = margins.margin_db(margins.lit[victim])
            if margin_db >= target_db:
                return True
            self._move(name, margin_db, least_gain=0.15)
        return margins.margin_db(margins.lit[victim]) >= target_db

    def _around(self, victim: str) -> Iterator[str]:
        """Of those that may move: itself, then the lightpaths that disturb it most."""
        if victim in self._movable:
            yield victim
        yield from disturbers(self._margins, victim, self._movable)[:_NEIGHBOURS]

    def _move(self, name: str, frail_db: float, least_gain: float) -> bool:
        """Put it where it does best, but bring nothing down to `frail_db` or to failing."""
        margins, path = self._margins, self._margins.lit[name]
        self._spectrum.release(path)
        barred = barred_on(path, self._barred, self._grid)
        free = self._spectrum.starts(path.route, path.slots, barred) & ~(1 << path.first_slot)
        best = path
        if free:
            starts = np.array([path.first_slot, *_bits(free)])
            margins.darken(name)
            strains = margins.strains(path, starts)
            frail = 10 ** (-frail_db / 10)
            allowed = (strains <= np.maximum(strains[:, :1], min(frail, 1))).all(axis=0)
            costs = (np.minimum(strains / frail, 10) ** _SHARPNESS).sum(axis=0)
            choice = int(np.argmin(np.where(allowed, costs, np.inf)))
            if costs[choice] < costs[0] - least_gain:
                best = replace(path, first_slot=int(starts[choice]))
            margins.add(best)
        self._spectrum.take(best)
        return best is not path


def raise_margins(
    margins: Margins,
    lightpaths: Sequence[Lightpath],
    movable: Collection[str],
    ceiling: int,
    blocked: Sequence[int],
) -> list[Lightpath]:
    """Stage two: the same lightpaths, below `ceiling`, with their smallest margin no lower."""
    margins.set(lightpaths)
    Spreader(margins, movable, ceiling, blocked).spread()
    return [margins.lit[path.id] for path in lightpaths]


def upgrade(margins: Margins, names: Sequence[str], keep_db: float) -> list[Lightpath]:
    """Give each measured lightpath the fewest transceivers that leave it `keep_db`.

    It stays on its lowest carriers, whose noise has been measured, so nothing else has to move.
    Returns those that changed.
    """
    inventory = margins.model.inventory
    formats = sorted(inventory.formats, key=lambda form: form.curve.bits)
    changed = []
    for path in (margins.lit[name] for name in names):
        fewer = [f for f in formats if f.transceivers_for(path.gbps) < path.transceivers]
        if not (fewer and margins.anchored(path)):
            continue
        before_db = margins.margins_db()
        for form in sorted(fewer, key=lambda form: form.transceivers_for(path.gbps)):
            count = form.transceivers_for(path.gbps)
            slots = count * inventory.grid.transceiver_slots
            denser = replace(path, format=form, transceivers=count, slots=slots)
            margins.add(denser)
            if margins.margin_db(denser) >= keep_db and all(
                db >= min(before_db[name] - 1e-9, keep_db / 2)
                for name, db in margins.margins_db().items()
            ):
                changed.append(denser)
                break
            margins.add(path)
    return changed


def disturbers(margins: Margins, victim: str, among: Collection[str]) -> list[str]:
    """The lightpaths that share a fibre with one, from that which adds most to its noise."""
    path, model = margins.lit[victim], margins.model
    own, duplex, line = set(path.route.fibres), model.inventory.grid.duplex, model.line
    harm = {}
    for name, other in margins.lit.items():
        shared = own.intersection(other.route.occupied(duplex))
        if shared and name != victim and name in among:
            gap = max(other.first_slot - path.end_slot, path.first_slot - other.end_slot)
            apart = gap + line.grid.transceiver_slots
            harm[name] = sum(line.nli[fibre] for fibre in sorted(shared)) * line.kernel[apart]
    return sorted(harm, key=lambda name: -harm[name])


def barred_on(path: Lightpath, blocked: Sequence[int], grid: Grid) -> int:
    """The mask of slots that are blocked anywhere on its route."""
    barred = 0
    for fibre in path.route.occupied(grid.duplex):
        barred |= blocked[fibre]
    return barred


def _bits(mask: int) -> list[int]:
    return [place for place, bit in enumerate(reversed(f"{mask:b}")) if bit == "1"]
