"""Naming the link behind a degradation, from which lightpaths suffered and by how much.

Noise adds along a route, so the noise that each lightpath gained is a sum over its fibres. A
non-negative least-squares fit of those sums gives each fibre's gain.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from lightloop_controller.live.telemetry import Track
from lightloop_core.topology import Topology
from lightloop_core.units import Floats, from_db

# Relative standard errors: of a change that is corrected for load, and of the model's prediction.
_CHANGE_ERROR, _MODEL_ERROR = 0.005, 0.04
_LEAST_FALL_DB = 0.2
_BYSTANDERS_SHARE = 0.2
"""If the lightpaths off a link typically lost this share of what those on it did, it is not it."""


@dataclass(frozen=True)
class Diagnosis:
    link: str | None
    """None if the noise grew on much of the network."""
    alike: tuple[str, ...] = ()
    """Links that the same lightpaths cross, so that the readings cannot tell them from it."""
    lightpaths: int = 0
    """How many monitored lightpaths cross it."""


def locate(
    topology: Topology,
    alarmed: Track,
    tracks: Sequence[Track],
    known: Collection[str],
    by_model: bool,
) -> Diagnosis | None:
    """The link on the alarmed lightpath's route, given the fresh readings of all.

    One that was bad from its first reading is compared with the model, if `by_model`. One on a
    link `known` to be degraded needs no other cause.
    """
    if link := next((link for link in alarmed.path.route.links if link in known), None):
        return Diagnosis(link)
    clear = set(known).isdisjoint
    tracks = [track for track in tracks if track.ber > 0 and clear(track.path.route.links)]
    if alarmed not in tracks:
        return None
    if (since_s := _last_well_s(alarmed)) is not None:
        rows = [(t, *then) for t in tracks if (then := _level_at(t, since_s))]
    elif by_model and alarmed.predicted_db - alarmed.snr_db > 3 * _LEAST_FALL_DB:
        rows = [(track, track.predicted_db - track.load_db, _MODEL_ERROR) for track in tracks]
    else:
        return None
    crosses = np.zeros((len(rows), len(topology.fibres)))
    for row, (track, _, _) in enumerate(rows):
        crosses[row, list(track.path.route.fibres)] = 1
    noise = from_db([-track.snr_db for track, _, _ in rows])
    before = from_db([-(level_db + track.load_db) for track, level_db, _ in rows])
    errors = np.array([np.hypot(error, track.levels[-1][2]) for track, _, error in rows])
    gains = _fit(crosses, noise - before, noise * np.hypot(errors, _CHANGE_ERROR))
    return _name(topology, alarmed, crosses, gains, noise / before - 1)


def _last_well_s(track: Track) -> float | None:
    """The last time at which it had most of what it has since lost."""
    now_db = track.levels[-1][1]
    fall_db = max(level_db for _, level_db, _ in track.levels) - now_db
    # With a full history, a small fall is the latest part of a slow one.
    if fall_db <= (0 if len(track.levels) == track.levels.maxlen else _LEAST_FALL_DB):
        return None
    return max(time_s for time_s, db, _ in track.levels if db - now_db >= 0.7 * fall_db)


def _level_at(track: Track, time_s: float) -> tuple[float, float] | None:
    for read_s, level_db, error in reversed(track.levels):
        if read_s <= time_s:
            return (level_db, error) if read_s < track.read_s else None
    return None


def _fit(crosses: Floats, gained: Floats, error: Floats) -> Floats:
    """Refitted with less weight on outliers, such as a monitor that is stuck and not yet known."""
    from scipy.optimize import nnls

    # One more row asks for little noise in all, so of fits that are as good, one fibre beats two.
    thrift = np.full(crosses.shape[1], 1 / max(gained.max(), error.min()))
    weight = 1 / error
    for _ in range(3):
        rows, wanted = np.vstack([crosses * weight[:, None], thrift]), np.append(gained * weight, 0)
        gains = nnls(rows, wanted, maxiter=100 * len(thrift))[0]
        misfit = np.abs(gained - crosses @ gains) / error
        weight = 1 / error / np.sqrt(np.maximum(misfit / 3, 1))
    return gains


def _name(
    topology: Topology, alarmed: Track, crosses: Floats, gains: Floats, growth: Floats
) -> Diagnosis:
    """`growth` is each lightpath's gain as a share of the noise that it had."""
    route, fibres = list(alarmed.path.route.fibres), topology.fibres
    worst = route[int(np.argmax(gains[route]))]
    link = fibres[worst].link
    seen = crosses[:, list(topology.link_fibres[link])].any(axis=1)
    # A second link may be failing at the same time, so its lightpaths are no bystanders either.
    second = fibres[int(np.argmax(gains * [fibre.link != link for fibre in fibres]))].link
    aside = ~seen & ~crosses[:, list(topology.link_fibres[second])].any(axis=1)
    elsewhere = np.median(growth[aside]) if aside.any() else 0
    there = np.percentile(growth[crosses[:, worst] > 0], 75)
    if elsewhere > _BYSTANDERS_SHARE * there or gains[worst] <= 0.3 * gains[route].sum():
        return Diagnosis(None)
    alike = [f for f in route if f != worst and (crosses[:, f] == crosses[:, worst]).all()]
    return Diagnosis(link, tuple(fibres[f].link for f in alike), int(seen.sum()))
