"""The network as a discrete-event simulation. It is the in-process `Network`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import simpy
from pydantic import Field

from lightloop_core.lightpath import Lightpath
from lightloop_core.network import Event, Inventory, NetworkState, Samples
from lightloop_core.seeds import stream
from lightloop_core.settings import Duration, Settings
from lightloop_simulator.configuration import Configuration
from lightloop_simulator.etool import Etool
from lightloop_simulator.impairments import Impairments


class Timing(Settings):
    """How long the equipment takes, in simulated time."""

    setup: Duration = 5
    """From accepting a lightpath to its first light."""
    teardown: Duration = 1
    """From removing a lightpath to its going dark."""
    window: Duration = Field(0.01, ge=1e-9, le=3600)
    """The time over which a monitor counts errors for one reading."""


@dataclass(frozen=True)
class EmulatorSpec:
    """All that makes one emulated network. Only `inventory` is for the controller's eyes."""

    inventory: Inventory
    seed: int = 1
    impairments: Impairments = Impairments()
    timing: Timing = Timing()


class Emulator:
    """A network whose clock runs as far as its client advances it."""

    def __init__(self, spec: EmulatorSpec) -> None:
        self._spec = spec
        self._env = simpy.Environment()
        self._configuration = Configuration(spec.inventory)
        self._etool = Etool(spec.inventory, spec.impairments, spec.seed)
        self._noise = stream(spec.seed, "monitor noise")
        self._lit: dict[str, Lightpath] = {}
        self._dark_by_s = 0.0
        self._sampler: object = None
        self._events: list[Event] = []

    @property
    def now_s(self) -> float:
        return self._env.now

    def inventory(self) -> Inventory:
        return self._spec.inventory

    def state(self) -> NetworkState:
        return NetworkState(self.now_s, tuple(self._configuration.lightpaths.values()), ())

    def apply(self, add: Sequence[Lightpath] = (), remove: Sequence[str] = ()) -> float:
        self._configuration.change(add, remove)
        ready_s, timing = self.now_s, self._spec.timing
        if remove:
            going = [self._lit[name] for name in remove if name in self._lit]
            ready_s = self._dark_by_s = self.now_s + timing.teardown
            self._at(ready_s, lambda: self._darken(going))
        if add:
            coming = tuple(add)
            # New light waits for the old to go out, as it may reuse its slots.
            ready_s = max(self.now_s, self._dark_by_s) + timing.setup
            self._at(ready_s, lambda: self._light(coming))
        return ready_s

    def monitor(self, period_s: float) -> None:
        sampler = self._sampler = object()

        def sample() -> None:
            if self._sampler is sampler:
                self._sample()
                self._at(self.now_s + period_s, sample)

        if period_s > 0:
            self._at(self.now_s + period_s, sample)

    def advance(self, until_s: float) -> list[Event]:
        env = self._env
        while not self._events and env.peek() <= until_s:
            env.step()
        if not self._events and until_s > env.now:
            env.run(until_s)
        events, self._events = self._events, []
        return events

    def _at(self, time_s: float, action: Callable[[], None]) -> None:
        if time_s <= self.now_s:
            action()
        else:
            self._env.timeout(time_s - self.now_s).callbacks.append(lambda _: action())

    def _light(self, lightpaths: Sequence[Lightpath]) -> None:
        for lightpath in lightpaths:
            if self._configuration.lightpaths.get(lightpath.id) is lightpath:
                self._lit[lightpath.id] = lightpath

    def _darken(self, lightpaths: Sequence[Lightpath]) -> None:
        for lightpath in lightpaths:
            if self._lit.get(lightpath.id) is lightpath:
                del self._lit[lightpath.id]

    def _sample(self) -> None:
        lit = list(self._lit.values())
        if not lit:
            return
        snr_db = self._etool.snr_db(lit)
        curves = [path.format.curve for path in lit]
        ber = np.array([curve.ber(snr) for curve, snr in zip(curves, snr_db, strict=True)])
        symbols = 2 * self._spec.inventory.grid.symbol_rate_gbd * 1e9 * self._spec.timing.window
        bits = np.ceil(symbols * np.array([curve.bits for curve in curves]))
        errors = self._noise.poisson(ber * bits)
        self._events.append(Samples(self.now_s, tuple(self._lit), errors / bits, bits))
