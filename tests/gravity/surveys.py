"""Simulated gravity surveys, as typed books with no tide in them."""

from datetime import datetime, timedelta

TRUTH = {"A": 980000.0, "B": 980012.345, "C": 979950.5, "D": 980100.25, "E": 980003.0}
START = datetime(2024, 5, 6, 8)


def book(stations, start=START, meter="S-1", drift=0.24, offset=-975000, scale=1.0, errors=()):
    """One reading every half hour. `errors` are added to the first readings."""
    lines = ["station,time_utc,meter,reading_mgal"]
    for at, station in enumerate(stations):
        reading = (TRUTH[station] + offset) / scale + drift * at / 48 + (errors[at] if at < len(errors) else 0)
        lines.append(f"{station},{start + at * timedelta(minutes=30)},{meter},{reading:.5f}")
    return "\n".join(lines) + "\n"


def with_datum(archive, *stations):
    values = "".join(f"{station},{TRUTH[station]}\n" for station in stations or "A")
    archive.put("2024/season.toml", "tide_applied = true\n")
    return archive.put("2024/given.csv", "station,gravity_mgal\n" + values)


def gravity(archive, column="gravity_mgal"):
    return {row["benchmark"]: row[column] for row in archive.rows("gravity")}


def complaints(archive):
    return sorted(finding["code"] for finding in archive.findings() if finding["severity"] != "note")
