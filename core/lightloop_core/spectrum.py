"""Which slots are taken on which fibre, as one bit mask a fibre."""

from collections.abc import Iterable

from lightloop_core.grid import Grid
from lightloop_core.lightpath import Lightpath
from lightloop_core.topology import Route, Topology


class Spectrum:
    """The slots in use. A lightpath takes its own and the guard above them."""

    def __init__(
        self, topology: Topology, grid: Grid, lightpaths: Iterable[Lightpath] = ()
    ) -> None:
        self.masks = [0] * len(topology.fibres)
        self._band = (1 << grid.slots) - 1
        self._guard = grid.guard_slots
        self._duplex = grid.duplex
        for lightpath in lightpaths:
            self.take(lightpath)

    def block(self, lightpath: Lightpath) -> int:
        """The mask of a lightpath with its guard."""
        return ((1 << (lightpath.slots + self._guard)) - 1) << lightpath.first_slot

    def used(self, route: Route) -> int:
        """The mask of slots taken anywhere on a route."""
        used, masks = 0, self.masks
        for fibre in route.occupied(self._duplex):
            used |= masks[fibre]
        return used

    def starts(self, route: Route, slots: int) -> int:
        """The mask of first slots at which `slots` and a guard are free on all of a route."""
        free = self._band & ~self.used(route)
        run, width = 1, slots + self._guard
        while run < width and free:
            step = min(run, width - run)
            free &= free >> step
            run += step
        return free

    def first_fit(self, route: Route, slots: int) -> int | None:
        starts = self.starts(route, slots)
        return (starts & -starts).bit_length() - 1 if starts else None

    def take(self, lightpath: Lightpath) -> None:
        block, masks = self.block(lightpath), self.masks
        for fibre in lightpath.route.occupied(self._duplex):
            masks[fibre] |= block

    def release(self, lightpath: Lightpath) -> None:
        rest, masks = ~self.block(lightpath), self.masks
        for fibre in lightpath.route.occupied(self._duplex):
            masks[fibre] &= rest


def s_max(lightpaths: Iterable[Lightpath], grid: Grid) -> int:
    """The slots needed to hold these lightpaths: the highest end, guard included."""
    return max((lightpath.end_slot + grid.guard_slots for lightpath in lightpaths), default=0)
