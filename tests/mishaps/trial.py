"""Apply a mishap, and judge what Hypsos makes of it.

It ends as *right* (the heights are those of the clean survey, with no alarm), *flagged* (an alarm names a true cause
and the place), *misdiagnosed* (the alarms name no true cause, or their remedy does harm) or *silent* (a height is more
than three sigmas from that of the clean survey, with no alarm). An alarm is an open error, warning or notice.
"""

import re
import shlex
import shutil
from dataclasses import dataclass

from hypsos import HypsosError
from hypsos.archive.hashes import seal
from tests.harness import Desk

# A fixed benchmark has a sigma of zero, and rounding must not count as a wrong height there.
_SMALLEST_SIGMA_MM = 0.1
_WATER_MM = 30
_COMMAND = re.compile(r"`hypsos (decide [^`]+)`")
_PLACEHOLDER = re.compile(r"\b(RUN|READING|MARK|FILE|FINDING|NAME|NEW|OLD|DATE|ID)\b|…")


@dataclass(frozen=True)
class Ending:
    kind: str
    detail: str = ""


class Trials:
    """Runs each clean survey once, and each mishap on a copy of it."""

    def __init__(self, folder):
        self._folder, self._clean, self._count = folder, {}, 0

    def clean(self, survey, seed):
        if (survey.name, seed) not in self._clean:
            desk = Desk(self._folder / f"{survey.name}-{seed}")
            survey.simulate(seed)[0].write_to(desk)
            desk.run()
            self._clean[survey.name, seed] = desk
        return self._clean[survey.name, seed]

    def ending(self, mishap, seed):
        clean = self.clean(mishap.survey, seed)
        self._count += 1
        desk = clean.copy(self._folder / f"trial-{self._count}")
        if not mishap.later:
            # The cache stays, which saves time and changes no result.
            shutil.rmtree(desk.root / "store/versions")
            desk.write("store/head.json", seal({"number": 0}))
        files = mishap.survey.simulate(seed)[0]
        mishap.apply(files)
        files.write_to(desk)
        try:
            return _judge(mishap, desk, clean)
        finally:
            shutil.rmtree(desk.root)


def alarms_of(desk):
    alarms = [row for row in desk.findings() if row["severity"] != "note"]
    return alarms + desk.notices()


def wrong_heights(desk, clean):
    """The benchmarks of the clean survey whose heights are missing or off by more than three sigmas."""
    heights = {row["benchmark"]: row for row in desk.rows("heights") if row["height_m"] is not None}
    wrong = {}
    for row in clean.rows("heights"):
        own = heights.get(row["benchmark"])
        if row["height_m"] is not None and own is None:
            wrong[row["benchmark"]] = None
        elif row["height_m"] is not None:
            off_mm = (own["height_m"] - row["height_m"]) * 1000
            if abs(off_mm) > 3 * max(row["sigma_mm"] or 0, _SMALLEST_SIGMA_MM):
                wrong[row["benchmark"]] = round(off_mm, 1)
    return wrong | _wrong_water(desk, clean)


def _wrong_water(desk, clean):
    """The same for mean water and for the beds of soundings, which have no sigma."""
    wrong = {}
    for table, name, column in (("gauges", "benchmark", "mean_water_height_m"), ("soundings", "point", "bed_height_m")):
        true_m = {row[name]: row[column] for row in clean.rows(table)}
        own_m = {row[name]: row[column] for row in desk.rows(table)} if true_m else {}
        for key, height_m in true_m.items():
            if own_m.get(key) is None or abs(own_m[key] - height_m) * 1000 > _WATER_MM:
                wrong[f"{table} {key}"] = own_m.get(key) and round((own_m[key] - height_m) * 1000, 1)
    return wrong


def _judge(mishap, desk, clean):
    try:
        desk.run()
    except HypsosError as error:
        is_true = "refused" in mishap.causes and mishap.place in str(error)
        return Ending("flagged" if is_true else "misdiagnosed", str(error))
    alarms, wrong = alarms_of(desk), wrong_heights(desk, clean)
    if not alarms:
        return Ending("silent", f"off by {wrong} mm") if wrong else Ending("right")
    said = "\n".join(f"{alarm['code']} {alarm.get('file')}: {alarm['message']}" for alarm in alarms)
    true = [alarm for alarm in alarms if alarm["code"] in mishap.causes and _names(alarm, mishap.place)]
    if not true or any(words in said for words in mishap.never_says):
        return Ending("misdiagnosed", said)
    if _follow_the_advice(mishap, desk, true[0]["message"]):
        desk.run()
        if wrong := wrong_heights(desk, clean):
            return Ending("misdiagnosed", f"after the remedy, off by {wrong} mm:\n{said}")
    return Ending("flagged", said)


def _names(alarm, place):
    return any(place in (alarm.get(name) or "") for name in ("file", "subject", "message"))


def _follow_the_advice(mishap, desk, message):
    """Apply the mishap's remedy, or else the first complete command in the message. Return whether there was one."""
    if mishap.remedy:
        mishap.remedy(desk)
        return True
    for command in _COMMAND.findall(message):
        words = shlex.split(command.partition(" --reason")[0])
        if len(words) > 2 and words[1] != "accept" and not _PLACEHOLDER.search(" ".join(words)):
            printed = desk.cli(*words, "--reason", "as the finding advises")
            assert printed.code == 0, f"`hypsos {command}` fails: {printed.err}"
            return True
    return False
