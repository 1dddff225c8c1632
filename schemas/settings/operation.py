"""Settings of unattended operation. No table depends on them."""

from hypsos.schemas.settings.base import Model


class OperationSettings(Model):
    """`[operation]` in `hypsos.toml`."""
