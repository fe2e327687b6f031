"""The scenario's `qot` keys."""

from pydantic import Field

from lightloop_core.settings import Settings


class QotSettings(Settings):
    """How the controller learns transmission quality."""

    probes: int = Field(1500, ge=0, le=1_000_000)
    """Probe lightpaths to light and measure before planning."""
    memory: int = Field(4000, ge=100, le=1_000_000)
    """Lightpaths whose last reading is kept to train on, or `probes` if that is more."""
    fallback_margin_db: float = Field(6, ge=0, le=50)
    """The safe margin on a link's datasheet noise, where measurements cannot give a bound."""
    upgrade_margin_db: float = Field(0.05, ge=0, le=50)
    """For `adaptive`: the measured margin that a lightpath must keep in a denser format."""
