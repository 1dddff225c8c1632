"""Settings of gravity."""

from typing import Literal

from pydantic import Field

from hypsos.geodesy.constants import GAMMA_45_MGAL
from hypsos.schemas.settings.base import Model


class GravitySettings(Model):
    """`[gravity]` in `hypsos.toml`."""

    density_kg_m3: float = Field(default=2670, ge=500, le=5000, description="Of the rock above the geoid")
    reference_mgal: float = Field(
        default=GAMMA_45_MGAL, ge=970_000, le=1_000_000, description="Of dynamic heights and corrections"
    )
    normal_formula: Literal["grs80", "helmert-1901"] = Field(
        default="grs80", description="Normal gravity for anomalies"
    )


class GravityOptions(Model):
    """What `season.toml` says about gravity files."""

    gravity_offset_mgal: float = Field(default=0, description="Added to given values that are in an old gravity datum")


class GravityInstruments(Model):
    """Gravimeters in `instruments.toml`."""
