"""The scenario's `qot` keys."""

from pydantic import Field

from lightloop_core.settings import Settings


class QotSettings(Settings):
    """How the controller learns transmission quality."""

    probes: int = Field(1500, ge=0, le=1_000_000)
    """Probe lightpaths to light and measure before planning."""
