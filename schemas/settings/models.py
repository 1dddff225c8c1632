"""The three settings files: `hypsos.toml`, `instruments.toml` and `season.toml`."""

import datetime
from typing import Literal, Self

from pydantic import Field, PrivateAttr, computed_field, field_validator, model_validator

from hypsos.schemas.settings.adjustment import AdjustmentSettings
from hypsos.schemas.settings.base import Model
from hypsos.schemas.settings.budget import BudgetSettings
from hypsos.schemas.settings.geoid import GeoidSettings
from hypsos.schemas.settings.gravity import GravityInstruments, GravityOptions, GravitySettings
from hypsos.schemas.settings.levelling import LevellingInstruments, LevellingOptions, LevellingSettings
from hypsos.schemas.settings.motion import MotionOptions, MotionSettings
from hypsos.schemas.settings.operation import OperationSettings
from hypsos.schemas.settings.release import ReleaseSettings
from hypsos.schemas.settings.terrain import TerrainSettings
from hypsos.schemas.settings.trigonometric import TrigonometricOptions, TrigonometricSettings
from hypsos.schemas.settings.typed import TypedOptions
from hypsos.schemas.settings.zones import parse_time_zone

HeightSystem = Literal["levelled", "normal-orthometric", "dynamic", "normal", "helmert", "mader", "niethammer"]


class Settings(Model):
    """`hypsos.toml`."""

    name: str = Field(default="Unnamed archive", description="The archive's name, as reports show it")
    height_system: HeightSystem = Field(default="levelled", description="The system of `height_m`")
    tide_system: Literal["mean", "zero", "free"] = Field(
        default="mean", description="The permanent tide in the heights; levelling as observed is about mean-tide"
    )
    tide_datum_latitude: float | None = Field(
        default=None, ge=-90, le=90, description="Where the tide systems agree; by default at Amsterdam, as in EVRF2019"
    )
    levelling: LevellingSettings = Field(default_factory=LevellingSettings)
    gravity: GravitySettings = Field(default_factory=GravitySettings)
    adjustment: AdjustmentSettings = Field(default_factory=AdjustmentSettings)
    trigonometric: TrigonometricSettings = Field(default_factory=TrigonometricSettings)
    terrain: TerrainSettings = Field(default_factory=TerrainSettings)
    motion: MotionSettings = Field(default_factory=MotionSettings)
    geoid: GeoidSettings = Field(default_factory=GeoidSettings)
    budget: BudgetSettings = Field(default_factory=BudgetSettings)
    release: ReleaseSettings = Field(default_factory=ReleaseSettings)
    operation: OperationSettings = Field(default_factory=OperationSettings)

    @model_validator(mode="after")
    def _velocities_need_least_squares(self) -> Self:
        if self.motion.model == "points" and self.adjustment.method != "least-squares":
            raise ValueError('model = "points" under [motion] needs method = "least-squares" under [adjustment]')
        if self.motion.model == "points" and self.geoid.use == "adjust":
            raise ValueError(
                'model = "points" under [motion] cannot be joined with use = "adjust" under [geoid]. Take model = '
                '"surface" or "grid", or use = "check"'
            )
        return self


class Instruments(LevellingInstruments, GravityInstruments):
    """`instruments.toml`."""


class FileOptions(MotionOptions, TrigonometricOptions, GravityOptions, LevellingOptions, TypedOptions):
    """What holds for one file: its `season.toml`, overlaid by each `[files."glob"]` that matches."""

    date: datetime.date | None = Field(default=None, description="The day of observations that carry no date")
    time_zone: str | None = Field(
        default=None, description="Of clock times: UTC, an offset such as +02:00, or Europe/Vienna"
    )
    instrument: str | None = Field(
        default=None, description="The level or gravimeter, by its name in `instruments.toml`"
    )
    levelling: LevellingSettings = Field(
        default_factory=LevellingSettings,
        description="Overrides of `[levelling]`, such as `standard`. They may also stand without this heading",
    )

    _has_geoid_model: bool = PrivateAttr(default=False)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def has_geoid_model(self) -> bool:
        """Whether the archive has a geoid model, so that a column `h` may hold ellipsoidal heights.

        It is no setting. It is dumped with the settings, because a file is read again when they change.
        """
        return self._has_geoid_model

    def with_geoid_model(self) -> "FileOptions":
        """Return these options for an archive that has a geoid model."""
        options = self.model_copy()
        options._has_geoid_model = True
        return options

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            parse_time_zone(name)
        return name

    @property
    def zone(self) -> datetime.tzinfo | None:
        """The zone that `time_zone` names, or None."""
        return None if self.time_zone is None else parse_time_zone(self.time_zone)


def differing_options(first: FileOptions, second: FileOptions) -> list[str]:
    """Return the names of the settings in which two files differ."""
    here, there = first.model_dump(), second.model_dump()
    return [name for name in FileOptions.model_fields if here[name] != there[name]]
