"""The scenario's `planner` keys."""

from typing import Literal

from pydantic import Field

from lightloop_core.settings import Settings

Framework = Literal["margined", "gn", "mli", "mli2a", "mli2b", "adaptive"]


class PlannerSettings(Settings):
    """How routes, formats and slots are chosen."""

    framework: Framework = "mli2b"
    """Where the planner's knowledge of transmission quality comes from."""
    paths: int = Field(2, ge=1, le=100)
    """Candidate routes for each demand."""
    ber_max: float = Field(4e-3, gt=0, lt=0.5)
    """The highest predicted BER that a plan accepts."""
    risk: float = Field(1e-3, gt=0, le=0.5)
    """For `adaptive`: the accepted chance that a new lightpath fails."""
    reach_table: Literal["by_volume", "by_transceivers"] = "by_volume"
    """What a column of the reach table counts: the demand over 50 Gb/s, or transceivers."""
    solver: Literal["auto", "gurobi", "cpsat"] = "auto"
    """`auto` takes Gurobi where its licence admits the model, and OR-Tools otherwise."""
    time_limit_s: float = Field(10, gt=0)
    """The longest that one plan may take."""
