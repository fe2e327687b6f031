"""Replaying a server's trace, whose decisions were its operators' and cannot be made again."""

import time
from dataclasses import replace

import numpy as np
from pydantic import Field

from lightloop.planfile import LightpathRecord, PlanFile
from lightloop.trace.entries import Change, Step, encode_lightpath
from lightloop.trace.measurements import first_measurements, train_on
from lightloop.trace.record import Record, Tally
from lightloop.trace.result import Replay
from lightloop.trace.series import Pile, Series
from lightloop.trace.survey import formula, survey
from lightloop.validation import validate
from lightloop.yamlfile import Document
from lightloop_controller.detector import DetectorSettings
from lightloop_controller.planning import PlannerSettings
from lightloop_controller.qot.query import Model
from lightloop_controller.qot.settings import QotSettings
from lightloop_core.lightpath import Lightpath
from lightloop_core.log import log
from lightloop_core.network import Samples
from lightloop_core.settings import Settings
from lightloop_core.spectrum import s_max

_BATCHES_A_HEAP = 2000


class ObserveKeys(Settings):
    detector: DetectorSettings = DetectorSettings()
    qot: QotSettings = QotSettings()
    fec_ber: float | None = Field(None, gt=0, le=0.1)


def observe(record: Record, document: Document) -> Replay:
    start, keys = time.perf_counter(), validate(ObserveKeys, document)
    inventory = replace(record.inventory, fec_ber=keys.fec_ber or record.inventory.fec_ber)
    gathered = Gathered(record)
    series, tally = gathered.series(), gathered.tally
    scales = {form.name: formula(form) for form in inventory.formats}
    replay = survey(
        series, keys.detector, inventory.fec_ber, lambda s: scales[s.attributes["format"]]
    )

    training, risk = time.perf_counter(), PlannerSettings().risk
    trained = train_on(first_measurements(record), inventory, keys.qot, seed=0)
    lit = list(tally.holdings.lightpaths.values())
    carrying = [path for path in lit if path.demand]
    for warning in tally.warnings():
        log.warning("replay", message=warning)
    summary = replay.summary | {
        "samples": tally.samples,
        "cut_short": record.cut_short,
        "lightpaths": len(carrying),
        "transceivers": sum(path.transceivers for path in carrying),
        "s_max": s_max(carrying, inventory.grid),
        "qot": trained.summary(risk) if len(trained.readings) else {},
        "trace": tally.summary(),
        "notes": ["a server's trace: its changes are taken as they were", *tally.warnings()],
    }
    now = time.perf_counter()
    summary["seconds"] = {"total": now - start, "train": now - training, "plan": 0.0}
    last = {each.channel: float(each.ber[-1]) for each in series}
    records = [
        LightpathRecord(
            **encode_lightpath(path),
            source=path.source,
            target=path.target,
            measured_ber=last.get(gathered.names[gathered.numbers[path.id]]),
        )
        for path in carrying
    ]
    model = Model(trained, lit, risk) if summary["qot"] else None
    return replace(
        replay, summary=summary, plan=PlanFile(lightpaths=records), model=model, _record=record
    )


class Gathered:
    """A record's readings by lightpath. One that is set up again is a new channel, `ID (2)`."""

    def __init__(self, record: Record) -> None:
        self.tally = Tally(record)
        self.names: list[str] = []
        self.numbers: dict[str, int] = {}
        self._formats: list[str] = []
        self._since_s: list[float] = []
        self._uses: dict[str, int] = {}
        self._pile = Pile()
        self._heap: list[tuple[Samples, np.ndarray]] = []
        self._known: tuple[tuple[str, ...], np.ndarray] | None = None
        for path in record.start.lightpaths:
            self._begin(path, -np.inf)
        for entry in record.entries():
            self.tally.follow(entry)
            if isinstance(entry, Change) and entry.refused is None:
                for path in entry.add:
                    self._begin(path, entry.ready_s)
            for event in entry.events if isinstance(entry, Step) else ():
                if isinstance(event, Samples):
                    self._add(event)

    def _begin(self, path: Lightpath, since_s: float) -> None:
        self._known = None
        if not path.demand:
            self.numbers.pop(path.id, None)
            return
        self._uses[path.id] = uses = self._uses.get(path.id, 0) + 1
        self.numbers[path.id] = len(self.names)
        self.names.append(path.id if uses == 1 else f"{path.id} ({uses})")
        self._formats.append(path.format.name)
        self._since_s.append(since_s)

    def _add(self, samples: Samples) -> None:
        if not self._known or self._known[0] is not samples.lightpaths:
            numbers = [self.numbers.get(name, -1) for name in samples.lightpaths]
            self._known = samples.lightpaths, np.array(numbers, np.int64)
        self._heap.append((samples, self._known[1]))
        if len(self._heap) >= _BATCHES_A_HEAP:
            self._pile_up()

    def _pile_up(self) -> None:
        batches, numbered = zip(*self._heap, strict=True)
        self._heap, numbers = [], np.concatenate(numbered)
        time_s = np.repeat([float(each.time_s) for each in batches], list(map(len, numbered)))
        ber, bits = (
            np.concatenate([getattr(b, name) for b in batches]) for name in ("ber", "bits")
        )
        keep = (time_s >= np.array([*self._since_s, np.inf])[numbers]) & (ber >= 0) & (ber <= 1)
        if keep.any():
            self._pile.add(numbers[keep], time_s[keep], ber[keep], bits[keep])

    def series(self) -> list[Series]:
        if self._heap:
            self._pile_up()
        return [
            Series(self.names[number], "", time_s, ber, bits, {"format": self._formats[number]})
            for number, time_s, ber, bits in self._pile.sorted(np.arange(len(self.names)))
        ]
