"""A field book as every reader of levels fills it: lines of setups, with what the instrument recorded beside them."""

from dataclasses import dataclass, field
from datetime import date, datetime, time

from hypsos.formats.reading import Reading
from hypsos.schemas.findings import Finding, Severity, some_of
from hypsos.schemas.settings.models import FileOptions

# The line of the file, the point, the reading and the distance. A plain tuple, as a file can hold a million.
Sight = tuple[int, str | None, float, float | None]
UNIT_M = {"m": 1.0, "in": 0.0254}


class Setup:
    """`height_m` and `length_m` are the instrument's own running results after the setup."""

    __slots__ = ("back", "between", "curvature_applied", "fore", "height_m", "last_place_m", "length_m", "result_line")

    def __init__(self, curvature_applied: bool | None) -> None:
        self.back: list[Sight] = []
        self.fore: list[Sight] = []
        self.between: tuple[Sight, ...] = ()
        self.curvature_applied = curvature_applied
        self.height_m: float | None = None
        self.length_m: float | None = None
        self.last_place_m = 0.0
        self.result_line = 0

    @property
    def file_line(self) -> int:
        return min(sight[0] for sight in (*self.back, *self.fore))


@dataclass
class Total:
    """One of the instrument's sums over the first `setups` of a line."""

    file_line: int
    setups: int
    value: float
    last_place: float


@dataclass
class Line:
    name: str | None
    file_line: int
    start: str | None = None
    start_height_m: float | None = None
    twice: bool = False  # the method reads each staff twice
    setups: list[Setup] = field(default_factory=list)
    faults: list[tuple[int, int, str]] = field(default_factory=list)  # setups so far, line of the file, cause
    totals: dict[str, Total] = field(default_factory=dict)  # dh, setups, back, fore
    is_unfinished: bool = False
    # By the setup's place.
    days: dict[int, date] = field(default_factory=dict)
    times: dict[int, time | datetime] = field(default_factory=dict)
    temperatures_c: dict[int, float] = field(default_factory=dict)


@dataclass
class Book:
    reading: Reading
    options: FileOptions
    is_digital: bool = True
    ids_may_jump: bool = False  # the observer keys in each id, so one point can have two
    sheet: str | None = None
    lines: list[Line] = field(default_factory=list)
    line: Line | None = None
    passed_over: dict[tuple[Severity, str], list[int]] = field(default_factory=dict)

    def begin(self, file_line: int, name: str | None = None, *, twice: bool = False) -> Line:
        self.line = Line(name or (str(len(self.lines) + 1) if self.is_digital else None), file_line, twice=twice)
        self.lines.append(self.line)
        return self.line

    def add(self, is_back: bool, sight: Sight, curvature_applied: bool | None = None) -> None:
        """A reading belongs to the open setup if it is its first of that staff, or the second of the same point."""
        line = self.line
        if line is None:
            self.pass_over(sight[0], "holds readings outside any line, such as a peg test", "warning")
            return
        if line.setups and not (setup := line.setups[-1]).result_line:
            same, other = (setup.back, setup.fore) if is_back else (setup.fore, setup.back)
            is_second = len(same) == 1 and same[0][1] == sight[1]
            if not same or (is_second and (line.twice or (bool(other) and other[0][1] != sight[1]))):
                same.append(sight)
                return
        setup = Setup(curvature_applied)
        (setup.back if is_back else setup.fore).append(sight)
        line.setups.append(setup)

    def add_between(self, sight: Sight) -> None:
        """An intermediate sight belongs to the latest backsight."""
        for setup in reversed(self.line.setups[-2:] if self.line else ()):
            if setup.back:
                setup.between += (sight,)
                return
        self.pass_over(sight[0], "holds a sight with no backsight before it", "warning")

    def close(self, file_line: int, height_m: float | None, last_place_m: float, length_m: float | None = None) -> None:
        """The instrument's result of the latest setup."""
        if self.line is None or not self.line.setups:
            self.pass_over(file_line, "holds a result with no readings before it", "warning")
        elif not (setup := self.line.setups[-1]).result_line:
            setup.result_line, setup.height_m = file_line, height_m
            setup.last_place_m, setup.length_m = last_place_m, length_m
        elif (setup.height_m, setup.length_m) == (height_m, length_m):
            self.pass_over(file_line, "repeats a result")
        else:
            self.fault(file_line, "The level has recorded a setup here whose readings are missing")

    def fault(self, file_line: int, cause: str) -> None:
        """Something is broken here, so the run that passes this place is held back."""
        if self.line is None:
            self.report(
                "error", "bad-row", f"{cause}. It was not read; correct the file or export it again.", file_line
            )
        else:
            self.line.faults.append((len(self.line.setups), file_line, cause))

    def pass_over(self, file_line: int, why: str, severity: Severity = "note") -> None:
        self.passed_over.setdefault((severity, why), []).append(file_line)

    def report(self, severity: Severity, code: str, message: str, file_line: int) -> None:
        self.reading.findings.append(Finding(severity, code, message, file_line=file_line, sheet=self.sheet))

    def report_passed_over(self) -> None:
        for (severity, why), lines in self.passed_over.items():
            remedy = "Check that no levelling is lost there." if severity == "warning" else "Nothing need be done."
            message = f"Line {as_ranges(lines)} {why}, and gives no height. {remedy}"
            self.report(severity, "lines-not-used", message, lines[0])

    def note_feet(self, file_line: int) -> None:
        if self.options.foot is None:
            message = (
                'Lengths are in feet, taken as 0.3048 m. For the US survey foot give foot = "us-survey" in season.toml.'
            )
            self.report("note", "foot-assumed", message, file_line)

    def unnamed_unit_m(self, file_line: int) -> float:
        """For a format that names no unit."""
        unit = self.options.reading_unit
        if unit is None:
            message = "This format names no unit, and metres were taken. Otherwise give `reading_unit` in season.toml."
            self.report("note", "unit-assumed", message, file_line)
        return UNIT_M.get(unit or "m", self.options.foot_m)


def as_ranges(numbers: list[int]) -> str:
    """1, 2, 3, 7 as `1-3, 7`."""
    ranges: list[list[int]] = []
    for number in sorted(set(numbers)):
        if ranges and ranges[-1][1] == number - 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    return some_of((str(a) if a == b else f"{a}-{b}" for a, b in ranges), len(ranges), 60)
