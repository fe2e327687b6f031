"""The two regressors of Salani et al., section III-A.

They learn the SNR that a BER stands for, which spans 15 dB where the BER spans ten decades.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from lightloop_controller.estimator import Candidate
from lightloop_controller.measurement import Measurement
from lightloop_core.errors import LightloopError
from lightloop_core.lightpath import Lightpath
from lightloop_core.network import Inventory
from lightloop_core.units import Floats

PARTIAL_FEATURES = ("length_km", "longest_link_km", "links", "gbps", "format_bits")
COMPLETE_FEATURES = (
    *PARTIAL_FEATURES,
    *("left_gap_slots", "left_gbps", "left_format_bits"),
    *("right_gap_slots", "right_gbps", "right_format_bits"),
)

_HELD_OUT = 0.2
_FEWEST_READINGS = 10


def partial_features(inventory: Inventory, paths: Sequence[Candidate | Lightpath]) -> Floats:
    fibres = inventory.topology.fibres
    rows = [
        (
            path.route.length_km,
            max(fibres[index].length_km for index in path.route.fibres),
            len(path.route.fibres),
            path.gbps,
            path.format.curve.bits,
        )
        for path in paths
    ]
    return np.array(rows, float).reshape(-1, len(PARTIAL_FEATURES))


def complete_features(inventory: Inventory, lit: Sequence[Lightpath]) -> Floats:
    """A side with no neighbour reads as an empty channel a whole band away."""
    sharing = defaultdict(list)
    for row in sorted(range(len(lit)), key=lambda row: lit[row].first_slot):
        for fibre in lit[row].route.occupied(inventory.grid.duplex):
            sharing[fibre].append(row)
    left = [(inventory.grid.slots, 0.0, 0)] * len(lit)
    right = list(left)
    for rows in sharing.values():
        for low, high in pairwise(rows):
            gap = lit[high].first_slot - lit[low].end_slot
            left[high] = min(left[high], (gap, lit[low].gbps, lit[low].format.curve.bits))
            right[low] = min(right[low], (gap, lit[high].gbps, lit[high].format.curve.bits))
    sides = [np.array(side, float).reshape(-1, 3) for side in (left, right)]
    return np.hstack([partial_features(inventory, lit), *sides])


class PaperModel:
    """Partial knowledge for candidates, complete knowledge for placed lightpaths."""

    def __init__(self, inventory: Inventory, measurements: Sequence[Measurement], seed: int):
        """Train on four fifths of the lightpaths that showed errors, and score on the rest."""
        self._inventory = inventory
        rows = [
            (path.id, features, path.format.curve.snr_db(ber))
            for taken in measurements
            for path, features, ber in zip(
                taken.lightpaths,
                complete_features(inventory, taken.lightpaths),
                taken.ber,
                strict=True,
            )
            if ber > 0
        ]
        names, lightpath = np.unique([row[0] for row in rows], return_inverse=True)
        if len(names) < _FEWEST_READINGS:
            raise LightloopError(
                f"only {len(names)} lightpaths showed errors, too few to train on: raise "
                "qot.probes, or plan with planner.framework gn"
            )
        features, snr_db = np.array([row[1] for row in rows]), np.array([row[2] for row in rows])
        rank = np.random.default_rng(seed).permutation(len(names))
        unseen = rank[lightpath] < _HELD_OUT * len(names)

        self.rmse_db: dict[str, float] = {}
        """The error of `partial` and `complete` on lightpaths that they never saw."""
        self._regressors = {}
        for name, width in ("partial", len(PARTIAL_FEATURES)), ("complete", len(COMPLETE_FEATURES)):
            regressor = _fit(features[~unseen, :width], snr_db[~unseen], seed)
            error_db = regressor.predict(features[unseen, :width]) - snr_db[unseen]
            self.rmse_db[name] = float(np.sqrt(np.mean(error_db**2)))
            self._regressors[name] = regressor

    def unplaced_snr_db(self, candidates: Sequence[Candidate]) -> Floats:
        return self._predict("partial", partial_features(self._inventory, candidates))

    def placed_snr_db(self, lightpaths: Sequence[Lightpath]) -> Floats:
        return self._predict("complete", complete_features(self._inventory, lightpaths))

    def _predict(self, name: str, features: Floats) -> Floats:
        return self._regressors[name].predict(features) if len(features) else np.empty(0)


def _fit(features: Floats, snr_db: Floats, seed: int) -> Any:
    from catboost import CatBoostRegressor

    return CatBoostRegressor(
        iterations=300,
        learning_rate=0.1,
        depth=6,
        random_seed=seed % 2**31,
        thread_count=1,
        allow_writing_files=False,
        logging_level="Silent",
    ).fit(features, snr_db)
