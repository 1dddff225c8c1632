"""Settings of the adjustment."""

from datetime import date

from pydantic import Field

from hypsos.schemas.settings.base import Model


class AdjustmentSettings(Model):
    """`[adjustment]` in `hypsos.toml`."""

    since: date | None = Field(default=None, description="Levelling before this day is left out of the adjustment")
    until: date | None = Field(default=None, description="Levelling after this day is left out of the adjustment")
