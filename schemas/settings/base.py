"""The base of every group of settings."""

from pydantic import BaseModel, ConfigDict


class Model(BaseModel):
    """Frozen, and with no unknown keys. Each field has a default and a description, from which the docs are made."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
