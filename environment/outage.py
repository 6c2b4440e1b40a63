"""An entry of the scenario's `outages`."""

from typing import Any, Self

from pydantic import Field, model_validator

from wattville.environment.errors import invalid
from wattville.environment.values import Instant, Interval, Name, Section, Span, one_or_more, whole_number

_Names: Any = one_or_more(Name)
_Stages: Any = whole_number(1, 10_000)


class Outage(Section):
    """A time for which the grid gives some sites nothing."""

    at: Instant = Field(description="A local time, or from the start")
    lasts: Span = Field(alias="for", description="Until the first sites are restored")
    sites: _Names | None = Field(None, description="Sites and groups; by default all")
    behind: Name | None = Field(None, description="A bus of the feeder: only the sites that depend on it")
    stages: _Stages = Field(1, description="The sites are restored in this many blocks, in their order")
    stage_gap: Interval | None = Field(None, description="Between one block and the next")

    @model_validator(mode="after")
    def _is_timed(self) -> Self:
        if not self.lasts.nominal_us:
            raise invalid("the outage has no length", "Write, for example, for: 2h")
        if self.stages > 1 and self.stage_gap is None:
            raise invalid("stages need a time between them", "Add, for example, stage_gap: 30min")
        if self.stage_gap and "stages" not in self.model_fields_set:
            raise invalid("stage_gap has no effect without stages", "Add, for example, stages: 4")
        return self
