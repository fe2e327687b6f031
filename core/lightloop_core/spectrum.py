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
        for fibre in route.both_ways if self._duplex else route.fibres:
            used |= masks[fibre]
        return used

    def starts(self, route: Route, slots: int, barred: int = 0) -> int:
        """The mask of first slots at which `slots` and a guard are free on all of a route.

        The slots in the mask `barred` count as taken.
        """
        free = self._band & ~(self.used(route) | barred)
        run, width = 1, slots + self._guard
        while 2 * run < width:
            free &= free >> run
            run *= 2
        return free & (free >> (width - run))

    def first_fit(self, route: Route, slots: int) -> int | None:
        starts = self.starts(route, slots)
        return (starts & -starts).bit_length() - 1 if starts else None

    def take(self, lightpath: Lightpath) -> None:
        block, masks, route = self.block(lightpath), self.masks, lightpath.route
        for fibre in route.both_ways if self._duplex else route.fibres:
            masks[fibre] |= block

    def release(self, lightpath: Lightpath) -> None:
        rest, masks, route = ~self.block(lightpath), self.masks, lightpath.route
        for fibre in route.both_ways if self._duplex else route.fibres:
            masks[fibre] &= rest

    def use(self) -> float:
        """The share of all fibres' slots that is taken, guards included."""
        taken = sum(mask.bit_count() for mask in self.masks)
        return taken / (len(self.masks) * self._band.bit_length())

    def fragmentation(self) -> float:
        """The mean, over fibres, of the share of free slots outside the widest free run."""
        slots, total = self._band.bit_length(), 0.0
        for mask in self.masks:
            if free := slots - mask.bit_count():
                total += 1 - len(max(f"{mask:0{slots}b}".split("1"))) / free
        return total / len(self.masks)


def s_max(lightpaths: Iterable[Lightpath], grid: Grid) -> int:
    """The slots needed to hold these lightpaths: the highest end, guard included."""
    return max((lightpath.end_slot + grid.guard_slots for lightpath in lightpaths), default=0)
