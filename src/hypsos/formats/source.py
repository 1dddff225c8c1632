"""A delivered file, as a reader sees it."""

from dataclasses import dataclass, field
from functools import cached_property

from hypsos.formats.text import decode, split_lines
from hypsos.schemas.settings.models import FileOptions


@dataclass(frozen=True)
class Source:
    """The bytes and the settings that hold for them. There is no name: a renamed file must read the same."""

    data: bytes
    options: FileOptions = field(default_factory=FileOptions)

    @cached_property
    def text(self) -> str:
        return decode(self.data)

    @cached_property
    def lines(self) -> list[str]:
        """The lines without their ends. `file_line` is the index plus one."""
        return split_lines(self.text)

    @cached_property
    def head(self) -> list[str]:
        """The first lines that are not blank, by which a reader knows its format."""
        return [line for line in split_lines(decode(self.data[:32768])) if line.strip()][:200]
