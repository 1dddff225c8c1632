"""Settings of levelling."""

from pydantic import Field

from hypsos.schemas.settings.base import Model


class LevellingSettings(Model):
    """`[levelling]` in `hypsos.toml`. A season or a file can override any of it."""

    sigma_mm_per_sqrt_km: float = Field(default=1.0, gt=0, description="Of one run that states no sigma of its own")


class LevellingOptions(Model):
    """What `season.toml` says about levelling files."""


class LevellingInstruments(Model):
    """Rods and levels in `instruments.toml`."""
