"""What planning returns."""

from dataclasses import dataclass

from lightloop_core.lightpath import Demand, Lightpath


@dataclass(frozen=True)
class Unserved:
    """A demand that got no lightpath. `reason` is `no route`, `no format reaches` or `no spectrum`."""

    demand: Demand
    reason: str


@dataclass(frozen=True)
class Plan:
    """Lightpaths for the demands, and how far from the best they can be."""

    lightpaths: tuple[Lightpath, ...]
    """The pinned ones included. A new one has its demand's id as its own."""
    unserved: tuple[Unserved, ...]
    predicted_ber: dict[str, float]
    """By lightpath id, with all of the plan lit."""
    s_max: int
    s_max_bound: int
    optimal: bool
    timed_out: bool
    """Whether the time limit or an interrupt cut a search short, so that a rerun may differ."""
    solver: str

    @property
    def transceivers(self) -> int:
        return sum(lightpath.transceivers for lightpath in self.lightpaths)
