"""What a plan must work around: reserved ranges, excluded links and pinned lightpaths."""

import math
from collections.abc import Iterator, Sequence

from lightloop_controller.planning.settings import PlannerSettings, ReservedRange
from lightloop_core.errors import InputError, Problem, suggestion
from lightloop_core.grid import Grid
from lightloop_core.lightpath import Lightpath
from lightloop_core.network import Inventory
from lightloop_core.spectrum import Spectrum
from lightloop_core.topology import Topology


def check_settings(inventory: Inventory, settings: PlannerSettings) -> None:
    """Raise `InputError` with every setting that does not suit this network."""
    if problems := [
        Problem("", f"planner.{key}", why) for key, why in _faults(inventory, settings)
    ]:
        raise InputError(*problems)


def _faults(inventory: Inventory, settings: PlannerSettings) -> Iterator[tuple[str, str]]:
    known, grid = inventory.topology.link_fibres, inventory.grid
    named = [("excluded_links", link) for link in settings.excluded_links]
    for index, reserved in enumerate(settings.reserved):
        named += [(f"reserved[{index}].links", link) for link in reserved.links]
        if not _range_mask(reserved, grid):
            band = f"{grid.start_thz:g} to {grid.centre_thz(grid.slots, 0):g} THz"
            span = f"{reserved.from_thz:g} to {reserved.to_thz:g} THz"
            yield f"reserved[{index}]", f"{span} lies outside the band, {band}"
    for key, link in named:
        if link not in known:
            yield key, f"unknown link {link!r}{_link_hint(link, inventory.topology)}"


def _link_hint(name: str, topology: Topology) -> str:
    """The links between the two nodes that it names, or else the id that is spelt most like it."""
    ids = [link.id for link in topology.links]
    joining = [
        repr(link.id)
        for link in topology.links
        if name in (f"{link.source}-{link.target}", f"{link.target}-{link.source}")
    ]
    if joining:
        return f"; did you mean {' or '.join(joining)}?"
    return suggestion(name, ids) or (f"; ids look like {ids[0]!r}" if ids else "")


def _range_mask(reserved: ReservedRange, grid: Grid) -> int:
    """Every slot that the range touches."""
    low, high = (
        min(max((thz - grid.start_thz) * 1000 / grid.slot_ghz, 0), grid.slots)
        for thz in (reserved.from_thz, reserved.to_thz)
    )
    return max(0, (1 << math.ceil(high - 1e-6)) - (1 << math.floor(low + 1e-6)))


def reserved_masks(inventory: Inventory, settings: PlannerSettings) -> list[int]:
    """For each fibre, the bit mask of its reserved slots."""
    check_settings(inventory, settings)
    link_fibres = inventory.topology.link_fibres
    masks = [0] * len(inventory.topology.fibres)
    for reserved in settings.reserved:
        mask = _range_mask(reserved, inventory.grid)
        for link in reserved.links or link_fibres:
            for fibre in link_fibres[link]:
                masks[fibre] |= mask
    return masks


def pinned_masks(inventory: Inventory, pinned: Sequence[Lightpath]) -> list[int]:
    """For each fibre, the slots of the pinned lightpaths, which must fit and not overlap."""
    grid, problems = inventory.grid, []
    spectrum = Spectrum(inventory.topology, grid)
    for path in pinned:
        place = f"pinned lightpath {path.id!r}"
        if path.first_slot < 0 or path.end_slot + grid.guard_slots > grid.slots:
            problems.append(Problem("", place, f"it does not fit in {grid.slots} slots"))
        elif spectrum.used(path.route) & spectrum.block(path):
            problems.append(Problem("", place, "it overlaps another, or another's guard"))
        else:
            spectrum.take(path)
    if problems:
        raise InputError(*problems)
    return spectrum.masks
