"""The base of every group of scenario keys."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from lightloop_core.units import parse_duration_s


class Settings(BaseModel):
    """Frozen, validated settings. A field's docstring is its text in the JSON Schema."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )


def _seconds(value: object) -> object:
    return parse_duration_s(value) if isinstance(value, str) else value


Duration = Annotated[
    float, Field(ge=0), BeforeValidator(_seconds, json_schema_input_type=float | str)
]
"""Seconds, given as a number or as text such as `15min` or `2y`."""
