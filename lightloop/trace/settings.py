"""The scenario's `trace` keys."""

from pydantic import Field

from lightloop_core.settings import Settings


class TraceSettings(Settings):
    """What is recorded in `DIR/trace`."""

    record: bool = True
    thin: int = Field(1, ge=1)
    """Keep one in so many routine readings. Those of probes and new plans are all kept."""
