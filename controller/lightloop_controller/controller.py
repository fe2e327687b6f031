"""The loop: measure, learn, plan, deploy, and measure again."""

import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import structlog

from lightloop_controller.deployer import Deployer
from lightloop_controller.measurement import Measurement
from lightloop_controller.monitor import Monitor, MonitorSettings
from lightloop_controller.planning import Plan, Planner, PlannerSettings
from lightloop_controller.qot.paper import PaperModel
from lightloop_controller.qot.probes import probe_batches
from lightloop_controller.qot.settings import QotSettings
from lightloop_core.lightpath import Demand, Lightpath
from lightloop_core.network import Network
from lightloop_core.seeds import derive, stream
from lightloop_core.stopwatch import Stopwatch

log = structlog.get_logger()

BASELINES = ("margined", "gn")
"""The frameworks that learn nothing, and whose plans are measured but never repaired."""


@dataclass(frozen=True)
class ControllerSettings:
    planner: PlannerSettings = PlannerSettings()
    qot: QotSettings = QotSettings()
    monitor: MonitorSettings = MonitorSettings()
    repair_rounds: int = 10
    seed: int = 0
    """The controller's own, from which the network's cannot be told."""


@dataclass(frozen=True)
class Deployment:
    """A plan as it ended up in the network, with the measurement of each round."""

    plan: Plan
    measurements: tuple[Measurement, ...]
    violations_first: int
    violations_final: int


class Controller:
    """Controls one network, knowing only its inventory and what its monitors report."""

    def __init__(self, network: Network, settings: ControllerSettings) -> None:
        self.network, self.settings = network, settings
        self.inventory = network.inventory()
        self.deployer = Deployer(network, self.inventory)
        self.monitor = Monitor(network, self.deployer, settings.monitor)
        self.planner = Planner(self.inventory)
        self.stopwatch = Stopwatch()
        """Wall-clock seconds under `train` and `plan`."""
        self.stop = threading.Event()
        """Set it to make planning return the best that it has."""
        self._measurements: list[Measurement] = []
        self._model: PaperModel | None = None

    def learn(self, demands: Sequence[Demand]) -> None:
        """Light probes on the routes that these demands may take, and train on their telemetry."""
        if self.settings.planner.framework in BASELINES:
            return
        paths, routes = self.settings.planner.paths, self.planner.routes
        traffic = [(r, d.gbps) for d in demands for r in routes.between(d.source, d.target, paths)]
        rng = stream(self.settings.seed, "probes")
        for probes in probe_batches(self.inventory, traffic, self.settings.qot.probes, rng):
            self.deployer.replace(probes)
            self._measurements.append(self.monitor.measure())
            log.info("probed", lightpaths=len(probes), time_s=self.network.now_s)
        self.deployer.replace(())
        self._train()

    def qot_summary(self) -> dict[str, Any]:
        """The model's figures, ready for JSON."""
        return {"rmse_db": self._model.rmse_db} if self._model else {}

    def plan(
        self,
        demands: Sequence[Demand],
        settings: PlannerSettings | None = None,
        pinned: Sequence[Lightpath] = (),
        forbidden: Collection[tuple[str, tuple[str, ...], str]] = (),
    ) -> Plan:
        """Plan around the pinned lightpaths, without touching the network."""
        settings = settings or self.settings.planner
        with self.stopwatch.timing("plan"):
            plan = self.planner.plan(
                demands,
                settings,
                estimator=None if settings.framework in BASELINES else self._model,
                pinned=pinned,
                forbidden=forbidden,
                seed=derive(self.settings.seed, "planner") % 2**31,
                stop=self.stop,
            )
        log.info(
            "planned",
            framework=settings.framework,
            transceivers=plan.transceivers,
            s_max=plan.s_max,
        )
        return plan

    def deploy(self, plan: Plan, demands: Sequence[Demand]) -> Deployment:
        """Push a plan as one batch and measure it. Replan those of `demands` that fail."""
        measurements: list[Measurement] = []
        forbidden: set[tuple[str, tuple[str, ...], str]] = set()
        movable = {demand.id: demand for demand in demands}
        repairs = self.settings.planner.framework not in BASELINES
        while True:
            changed = self.deployer.replace(plan.lightpaths)
            measurements.append(self.monitor.measure())
            failing = measurements[-1].above(self.inventory.fec_ber)
            log.info("deployed", changed=changed, violations=len(failing))
            failing = [path for path in failing if path.demand in movable]
            if not (repairs and failing) or len(measurements) > self.settings.repair_rounds:
                break
            self._measurements.append(measurements[-1])
            self._train()
            forbidden |= {
                (path.demand, path.route.links, form.name)
                for path in failing
                for form in self.inventory.formats
                if form.curve.bits >= path.format.curve.bits
            }
            healthy = [path for path in plan.lightpaths if path not in failing]
            mended = self.plan([movable[p.demand] for p in failing], None, healthy, forbidden)
            plan = replace(
                plan,
                lightpaths=mended.lightpaths,
                unserved=plan.unserved + mended.unserved,
                predicted_ber=mended.predicted_ber,
                s_max=mended.s_max,
                optimal=False,
                timed_out=plan.timed_out or mended.timed_out,
            )
        first, final = (len(measurements[at].above(self.inventory.fec_ber)) for at in (0, -1))
        return Deployment(plan, tuple(measurements), first, final)

    def _train(self) -> None:
        with self.stopwatch.timing("train"):
            seed = derive(self.settings.seed, "model")
            self._model = PaperModel(self.inventory, self._measurements, seed)
        log.info("trained", **self.qot_summary())
