"""Settings of the terrain."""

from pydantic import Field

from hypsos.schemas.settings.base import Model


class TerrainSettings(Model):
    """`[terrain]` in `hypsos.toml`."""

    dem: str | list[str] | None = Field(
        default=None, description="An elevation model: a file, a folder, a pattern or a list"
    )
    outer_dem: str | list[str] | None = Field(default=None, description="A coarser model, for where the first one ends")
