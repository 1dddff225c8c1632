"""Settings of trigonometric heights and water levels."""

from hypsos.schemas.settings.base import Model


class TrigonometricSettings(Model):
    """`[trigonometric]` in `hypsos.toml`."""


class TrigonometricOptions(Model):
    """What `season.toml` says about zenith books, gauges and soundings."""
