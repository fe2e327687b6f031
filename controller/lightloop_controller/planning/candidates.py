"""The routes and formats that each framework admits for a demand: the paper's lambda."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import cached_property

import numpy as np

from lightloop_controller.estimator import Candidate, Estimator
from lightloop_controller.planning.settings import PlannerSettings
from lightloop_core.formats import Format
from lightloop_core.lightpath import Demand, Lightpath
from lightloop_core.network import Inventory
from lightloop_core.physics import LineSystem, Load
from lightloop_core.topology import Route
from lightloop_core.units import Floats, to_db

Forbidden = Collection[tuple[str, tuple[str, ...], str]]
"""Triples of a demand's id, a route's links and a format's name."""

_COLUMN_GBPS = 50


class DatasheetEstimator:
    """What the GN model says with datasheet values: at full load until a plan is placed."""

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory

    @cached_property
    def _line(self) -> LineSystem:
        inventory = self._inventory
        return LineSystem(inventory.topology, inventory.grid, inventory.datasheet)

    @cached_property
    def _full_load_noise(self) -> list[float]:
        line = self._line
        interference = line.self_interference + line.full_load_interference()
        return list(line.ase * line.tilt.max() + line.nli * interference)

    def unplaced_snr_db(self, candidates: Sequence[Candidate]) -> Floats:
        noise = self._full_load_noise
        totals = [sum(noise[fibre] for fibre in c.route.fibres) for c in candidates]
        return -to_db(np.array(totals) + self._line.transceiver_noise)

    def placed_snr_db(self, lightpaths: Sequence[Lightpath]) -> Floats:
        return Load(self._line, lightpaths).snr_db(lightpaths)


def needed_snr_db(formats: Collection[Format], ber: float) -> dict[str, float]:
    """By modulation, the SNR at which it has this BER."""
    return {form.modulation: float(form.curve.snr_db(ber)) for form in formats}


def _most_robust(
    formats: Sequence[Format], gbps: float, admits: Callable[[Format, int], bool]
) -> list[tuple[int, Format]]:
    """For each number of transceivers, from the fewest, the first format that is admitted."""
    best: dict[int, Format] = {}
    for form in formats:
        count = form.transceivers_for(gbps)
        if count not in best and admits(form, count):
            best[count] = form
    return [(count, best[count]) for count in sorted(best)]


def admitted(
    demands: Sequence[Demand],
    routes: Sequence[Sequence[Route]],
    formats: Sequence[Format],
    settings: PlannerSettings,
    estimator: Estimator,
    forbidden: Forbidden,
) -> list[Candidate]:
    """The ways to carry the demands, each over its own `routes`.

    Of the formats that need equally many transceivers on a route, only the most robust is
    offered. If that one is forbidden, no frailer one takes its place.
    """
    formats = sorted(formats, key=lambda form: form.curve.bits)
    tabled = settings.framework == "margined"
    menus: dict[tuple[float, float], list[tuple[int, Format]]] = {}

    def menu(gbps: float, length_km: float) -> list[tuple[int, Format]]:
        volume = max(1, math.ceil(gbps / _COLUMN_GBPS - 1e-9))

        def reaches(form: Format, count: int) -> bool:
            column = volume if settings.reach_table == "by_volume" else count
            return length_km <= form.reach_at_km(column)

        if (gbps, length_km) not in menus:
            menus[gbps, length_km] = _most_robust(formats, gbps, reaches)
        return menus[gbps, length_km]

    banned = set(forbidden)
    candidates = [
        Candidate(demand.id, demand.gbps, route, form, count)
        for demand, own in zip(demands, routes, strict=True)
        for route in own
        for count, form in menu(demand.gbps, route.length_km if tabled else 0)
        if (demand.id, route.links, form.name) not in banned
    ]
    if tabled or not candidates:
        return candidates
    needed_db = needed_snr_db(formats, settings.ber_max)
    margin_db = settings.design_margin_db if settings.framework == "gn" else 0
    snr_db = estimator.unplaced_snr_db(candidates).tolist()
    return [
        candidate
        for candidate, snr in zip(candidates, snr_db, strict=True)
        if snr >= needed_db[candidate.format.modulation] + margin_db
    ]
