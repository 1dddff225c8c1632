"""What `season.toml` says about typed tables and text files."""

from typing import Literal

from pydantic import Field, field_validator

from hypsos.schemas.language import Language
from hypsos.schemas.settings.base import Model


class TypedOptions(Model):
    """How a typed table is to be read."""

    crs: str | None = Field(default=None, description="The coordinate system of positions, such as EPSG:31287")
    depths_below_m: float | None = Field(
        default=None, description="The height of the horizon, for books that count downward"
    )
    heights_are: Literal["control", "approximate"] | None = Field(
        default=None, description="What the heights are in a table that also has positions or gravity"
    )
    columns: dict[str, str] = Field(
        default_factory=dict,
        description=(
            'The file\'s headers with their meaning, or `ignore`: `{ "Diff" = "dh_mm" }`. For a table with no header, '
            'a list of the meanings, or their numbers: `{ "1" = "from" }`'
        ),
    )
    units: dict[str, str] = Field(default_factory=dict, description='Of headers that name none: `{ length = "km" }`')
    foot: Literal["international", "us-survey"] | None = Field(
        default=None, description="Which foot is meant; the international one unless this says otherwise"
    )
    decimal_mark: Literal[".", ","] | None = Field(default=None, description="Settles numbers such as 1,234")
    date_order: Literal["day-first", "month-first"] | None = Field(
        default=None, description="Settles dates such as 03/04/2021"
    )
    encoding: str | None = Field(
        default=None, description="The code page of files that are not Unicode, such as cp1250"
    )
    missing_values: tuple[float, ...] | None = Field(
        default=None,
        description="The numbers that stand for a missing value; by default such as -999, if far from the rest",
    )
    distances_are: Literal["sights", "setups", "cumulative"] | None = Field(
        default=None, description="What a level book's one column of distances, or its chainage, measures"
    )
    side_shots_under_foresight: bool | None = Field(
        default=None, description="Whether a foresight that is followed by another one is an intermediate sight"
    )
    words: Language = Field(
        default_factory=Language, description="More words for headers, on top of the archive's `languages/*.toml`"
    )

    @field_validator("columns", mode="before")
    @classmethod
    def _list_as_numbers(cls, columns: object) -> object:
        if not isinstance(columns, list):
            return columns
        return {str(number): name or "ignore" for number, name in enumerate(columns, 1)}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"\xe4 ".decode(name or "utf-8", "replace")
        except (LookupError, ValueError):
            raise ValueError("write a code page such as cp1252, cp1250, cp850 or iso-8859-2") from None
        return name

    @property
    def foot_m(self) -> float:
        """The length of the foot that is meant."""
        return 1200 / 3937 if self.foot == "us-survey" else 0.3048
