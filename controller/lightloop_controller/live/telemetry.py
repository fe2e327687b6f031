"""Following each lightpath's SNR, less what its neighbours' coming and going explains."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from lightloop_controller.controller import Controller
from lightloop_controller.detector import Alarm, Detector, DetectorSettings
from lightloop_controller.live.routing import Router
from lightloop_controller.measurement import Measurement
from lightloop_controller.qot.model import QotModel
from lightloop_controller.qot.readings import measured_noise
from lightloop_core.lightpath import Lightpath
from lightloop_core.network import Samples
from lightloop_core.physics import Load
from lightloop_core.units import to_db

_HISTORY = 32
_STUCK_CHANCE = 1e-3
_LEAST_FALL_DB = 0.01

_Level = tuple[float, float, float]


@dataclass(slots=True, eq=False)
class Track:
    """A lightpath's readings. A level is an SNR in dB, as it would be under its first load.

    Where the last reading saw no error, `snr_db` is only a lower bound.
    """

    path: Lightpath
    since_s: float
    predicted_db: float = math.nan
    load_db: float = 0.0
    """What changes of load have done to its SNR."""
    levels: deque[_Level] = field(default_factory=lambda: deque(maxlen=_HISTORY))
    """The time, the level and its relative standard error."""
    read_s: float = -math.inf
    ber: float = math.nan
    snr_db: float = math.nan
    repeat_chance: float = 1.0
    """That a sound monitor would have repeated itself as often as this one has."""
    told: bool = False

    def falling_db_per_s(self) -> float:
        """The lesser of its last two falls, so that one step or one bad reading is no trend."""
        if len(self.levels) < 3 or self.levels[-2][1] - self.levels[-1][1] < _LEAST_FALL_DB:
            return 0
        (t0, a, _), (t1, b, _), (t2, c, error) = self.levels[-3], self.levels[-2], self.levels[-1]
        noise_db = 10 * error
        return max(0, min((a - b - noise_db) / (t1 - t0), (b - c - noise_db) / (t2 - t1)))


class Telemetry:
    """Feeds the detector, and keeps a short history of each lit lightpath."""

    def __init__(self, controller: Controller, router: Router, settings: DetectorSettings) -> None:
        self._controller, self._deployer, self._router = controller, controller.deployer, router
        self.detector = Detector(settings, controller.inventory.fec_ber)
        self.tracks: dict[str, Track] = {}
        self._model: QotModel | None = None
        self._load: Load

    def observe(self, samples: Samples, now_s: float) -> tuple[Measurement, list[Alarm]]:
        """The batch as a measurement of all that is lit, and the alarms that it raises."""
        self._follow(now_s)
        tracks = list(self.tracks.values())
        rows = {name: row for row, name in enumerate(samples.lightpaths)}
        found = np.array([rows.get(name, -1) for name in self.tracks], np.int64)
        ber, bits = np.append(samples.ber, np.nan)[found], np.append(samples.bits, 0)[found]
        time_s = samples.time_s
        for row, (track, value) in enumerate(zip(tracks, ber.tolist(), strict=True)):
            if time_s < track.since_s or time_s <= track.read_s or not 0 <= value <= 1:
                ber[row] = np.nan
            elif value and value == track.ber:
                track.repeat_chance /= math.sqrt(max(2 * math.pi * value * bits[row], 1))
                if track.repeat_chance < _STUCK_CHANCE:
                    ber[row] = np.nan
            else:
                track.repeat_chance = 1
        measurement = Measurement(time_s, tuple(track.path for track in tracks), ber, bits)
        noise, error = measured_noise(measurement)
        # Past the top of its format's curve a BER says only that the noise is overwhelming.
        snr_db = np.where(np.isnan(noise), 0, -to_db(noise))
        columns = ber.tolist(), snr_db.tolist(), np.nan_to_num(error, nan=1).tolist()
        for track, value, snr, doubt in zip(tracks, *columns, strict=True):
            if value >= 0:
                track.read_s, track.ber, track.snr_db = time_s, value, snr
                track.levels.append((time_s, snr - track.load_db, doubt))
        alarms = self.detector.observe(Samples(time_s, tuple(self.tracks), ber, bits))
        return measurement, alarms

    def _follow(self, now_s: float) -> None:
        """Track what is lit now. A lightpath that was dark for a while starts afresh."""
        ready_s, down, tracks = self._deployer.ready_s, self._router.down, self.tracks
        lit = {
            name: path
            for name, path in self._deployer.lightpaths.items()
            if ready_s[name] <= now_s and (not down or down.isdisjoint(path.route.links))
        }
        gone = [name for name, track in tracks.items() if lit.get(name) is not track.path]
        self.detector.forget(gone)
        for name in gone:
            del tracks[name]
        new = [path for name, path in lit.items() if name not in tracks]
        tracks.update((path.id, Track(path, ready_s[path.id])) for path in new)
        self.detector.watch([path.id for path in new if path.gbps])
        if gone or new or self._model is not self._controller.model:
            self._predict()

    def _predict(self) -> None:
        model, tracks = self._controller.model, list(self.tracks.values())
        retrained, paths = model is not self._model, [track.path for track in tracks]
        if retrained:
            self._model, self._load = model, model.load()
        self._load.set(paths)
        predicted_db = -to_db(model.tables().noise(self._load, paths))
        before_db = np.array([track.predicted_db for track in tracks])
        change_db = np.nan_to_num(predicted_db - before_db) * (not retrained)
        self.detector.shift(list(self.tracks), change_db)
        for track, db, change in zip(
            tracks, predicted_db.tolist(), change_db.tolist(), strict=True
        ):
            track.predicted_db = db
            track.load_db += change
