"""What `season.toml` says about typed tables and text files."""

from pydantic import Field

from hypsos.schemas.settings.base import Model


class TypedOptions(Model):
    """How a typed table is to be read."""

    crs: str | None = Field(default=None, description="The coordinate system of positions, such as EPSG:31287")
    depths_below_m: float | None = Field(
        default=None, description="The height of the horizon, for books that count downward"
    )
