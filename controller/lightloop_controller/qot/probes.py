"""Probe lightpaths: lit only to be measured."""

from collections.abc import Iterator, Sequence

import numpy as np

from lightloop_core.formats import Format
from lightloop_core.lightpath import Lightpath
from lightloop_core.network import Inventory
from lightloop_core.physics import LineSystem
from lightloop_core.spectrum import Spectrum
from lightloop_core.topology import Route
from lightloop_core.units import to_db

_BATCH = 200
_VISIBLE_BER = 1e-7


def probe_batches(
    inventory: Inventory,
    traffic: Sequence[tuple[Route, float]],
    count: int,
    rng: np.random.Generator,
) -> Iterator[list[Lightpath]]:
    """Up to `count` probes for an empty network, in batches that fit in it together.

    `traffic` holds the routes and Gb/s that plans will choose from. Probes are drawn from it and
    packed as a plan is, some with a wider gap.
    """
    grid = inventory.grid
    line = LineSystem(inventory.topology, grid, inventory.datasheet)
    for start in range(0, count if traffic else 0, _BATCH):
        spectrum, batch = Spectrum(inventory.topology, grid), []
        for number in range(start, min(count, start + _BATCH)):
            route, gbps = traffic[rng.integers(len(traffic))]
            formats = _showing_errors(inventory.formats, line, route)
            form = formats[rng.integers(len(formats))]
            transceivers = form.transceivers_for(gbps)
            slots, gap = transceivers * grid.transceiver_slots, int(rng.geometric(0.6)) - 1
            first = spectrum.first_fit(route, slots + gap)
            if first is not None:
                probe = Lightpath(
                    f"probe-{number}", route, form, transceivers, first + gap, slots, gbps
                )
                spectrum.take(probe)
                batch.append(probe)
        yield batch


def _showing_errors(formats: Sequence[Format], line: LineSystem, route: Route) -> list[Format]:
    """The formats fragile enough to show errors on a route, or else the most fragile."""
    fibres = list(route.fibres)
    noise = (line.ase[fibres] + line.nli[fibres] * line.self_interference).sum()
    snr_db = -to_db(noise + line.transceiver_noise)
    visible = [form for form in formats if form.curve.ber(snr_db) >= _VISIBLE_BER]
    return visible or [max(formats, key=lambda form: form.curve.bits)]
