"""What the controller does with each batch of readings: detect, locate, act and learn."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from statistics import median

from lightloop_controller.controller import Controller
from lightloop_controller.detector import Alarm
from lightloop_controller.live.journal import KEPT, Journal
from lightloop_controller.live.locate import Diagnosis, locate
from lightloop_controller.live.quality import Quality
from lightloop_controller.live.rescue import CAUTION_DB, Rescuer
from lightloop_controller.live.routing import Router
from lightloop_controller.live.settings import LiveSettings
from lightloop_controller.live.suspects import Suspects
from lightloop_controller.live.telemetry import Telemetry, Track
from lightloop_controller.measurement import Measurement
from lightloop_core.log import log
from lightloop_core.network import Samples

_PERIODS_AHEAD = 3
_LEAST_AHEAD_S = 30
_PERIODS_FRESH = 2.5
_PERIODS_BLIND = 5.5
_PERIODS_A_LESSON = 120
_PERIODS_BETWEEN_LESSONS = 10
_BIAS_TO_LEARN_DB = 0.3


class Watch:
    """The detector's alarms name a link. A lightpath's own margin and trend say when to move it."""

    def __init__(
        self,
        controller: Controller,
        settings: LiveSettings,
        router: Router,
        quality: Quality,
        suspects: Suspects,
        rescuer: Rescuer,
        journal: Journal,
    ) -> None:
        self._controller, self._settings, self._quality = controller, settings, quality
        self._suspects, self._rescuer, self._journal = suspects, rescuer, journal
        self._telemetry = Telemetry(controller, router, settings.detector)
        inventory = controller.inventory
        self._needed_db = {
            f.name: float(f.curve.snr_db(inventory.fec_ber)) for f in inventory.formats
        }
        self.alarms: list[Alarm] = []
        """The first 2,000."""
        self.alarm_count = 0
        """Of those that are bad news."""
        self._learned_s = self._widespread_s = -math.inf
        self._blind: set[str] = set()

    def observe(self, samples: Samples, now_s: float) -> None:
        measurement, alarms = self._telemetry.observe(samples, now_s)
        period_s, tracks = self._settings.period, self._telemetry.tracks.values()
        stale_s = samples.time_s - _PERIODS_FRESH * period_s
        fresh = [track for track in tracks if track.read_s >= stale_s]
        silent_s = samples.time_s - _PERIODS_BLIND * period_s
        blind = [t for t in tracks if t.read_s < silent_s and t.since_s < silent_s]
        self._report_blind(blind)
        self.alarms += alarms[: KEPT - len(self.alarms)]
        for alarm in alarms:
            log.debug("alarm", **asdict(alarm))
        if raised := [alarm for alarm in alarms if alarm.raised]:
            self._diagnose(raised, fresh, now_s)
        timely = now_s - samples.time_s < period_s
        if timely:
            self._quality.latest = measurement
            self._gauge_bias(fresh)
        if self._settings.react:
            self._act(fresh, blind, now_s)
        asked = self._suspects.review(fresh, now_s)
        if timely:
            self._learn(measurement, asked, now_s)

    def _report_blind(self, blind: Sequence[Track]) -> None:
        """Each receiving node is reported once, when its monitors fall silent or stick."""
        nodes = Counter(track.path.target for track in blind)
        if new := [node for node in nodes if node not in self._blind]:
            count = sum(nodes[node] for node in new)
            message = f"{count} monitors are silent or stuck, at {', '.join(sorted(new))}"
            self._journal.note("monitors", message)
        self._blind = set(nodes)

    def _diagnose(self, raised: Sequence[Alarm], fresh: Sequence[Track], now_s: float) -> None:
        self.alarm_count += len(raised)
        for kind, count in Counter(alarm.kind for alarm in raised).items():
            self._journal.note("alarms", f"{count} lightpaths: {kind.replace('_', ' ')}")
        topology, by_model = self._controller.inventory.topology, self._quality.learns
        for alarm in sorted(raised, key=lambda alarm: -alarm.drop_db):
            track = self._telemetry.tracks[alarm.channel]
            diagnosis = locate(topology, track, fresh, self._suspects.links, by_model)
            if diagnosis and diagnosis.link is None:
                self._report_widespread(now_s)
                break
            if diagnosis:
                self._blame(diagnosis, now_s)

    def _blame(self, diagnosis: Diagnosis, now_s: float) -> None:
        assert diagnosis.link
        links = (diagnosis.link, *diagnosis.alike)
        if diagnosis.link not in self._suspects.links:
            message = (
                f"link {links[0]} is degrading, by {diagnosis.lightpaths} lightpaths' readings"
            )
            if diagnosis.alike:
                message += f"; they cannot tell it from {', '.join(diagnosis.alike)}"
            self._journal.note("degradation", message, links=links)
        for link in links:
            self._suspects.add(link, now_s)

    def _report_widespread(self, now_s: float) -> None:
        if now_s - self._widespread_s > _PERIODS_A_LESSON * self._settings.period:
            self._widespread_s = now_s
            self._journal.note("degradation", "noise is growing, and no single link explains it")

    def _gauge_bias(self, fresh: Sequence[Track]) -> None:
        suspects = set(self._suspects.links)
        shortfalls_db = [
            track.predicted_db - track.snr_db
            for track in fresh
            if track.ber > 0 and (not suspects or suspects.isdisjoint(track.path.route.links))
        ]
        shortfall_db = median(shortfalls_db) if len(shortfalls_db) >= 10 else 0
        self._quality.bias_db = max(shortfall_db - self._quality.design_db / 2, 0)

    def _act(self, fresh: Sequence[Track], blind: Sequence[Track], now_s: float) -> None:
        """Admission keeps `margin_db` and this keeps half of it, so the two do not fight."""
        settings, suspects = self._settings, self._suspects.links.keys()
        floor_db, risks = settings.margin_db / 2, []
        ahead_s = max(_PERIODS_AHEAD * settings.period, _LEAST_AHEAD_S)
        for track in fresh:
            if track.ber > 0 and track.path.gbps:
                margin_db = track.snr_db - self._needed_db[track.path.format.name]
                fall_db = track.falling_db_per_s() * (now_s - track.read_s + ahead_s)
                spare_db = margin_db - fall_db - floor_db
                if spare_db < 0 or (
                    spare_db < CAUTION_DB and not suspects.isdisjoint(track.path.route.links)
                ):
                    risks.append((spare_db, margin_db, track))
        for track in blind:
            if track.path.gbps and not suspects.isdisjoint(track.path.route.links):
                if not track.levels:
                    track.snr_db = track.predicted_db
                margin_db = track.snr_db - self._needed_db[track.path.format.name]
                risks.append((CAUTION_DB, margin_db, track))
        for spare_db, margin_db, track in sorted(risks, key=lambda risk: risk[0]):
            self._rescuer.rescue(track, margin_db, urgent=spare_db < 0)

    def _learn(self, measurement: Measurement, asked: bool, now_s: float) -> None:
        """Now and then, when the model is off, and when a degraded link has settled."""
        if self._learned_s == -math.inf:
            self._learned_s = now_s
            self._quality.anchor()
        periods = (now_s - self._learned_s) / self._settings.period
        biased = self._quality.bias_db > _BIAS_TO_LEARN_DB and periods >= _PERIODS_BETWEEN_LESSONS
        if asked or ((biased or periods >= _PERIODS_A_LESSON) and not self._suspects.links):
            self._learned_s, before = now_s, self._controller.model
            if self._quality.learns:
                self._controller.observe(measurement)
            if self._controller.model is not before:
                self._quality.bias_db = 0
                self._journal.note("retrained", "the QoT model has learned from the readings")
            self._quality.anchor()
