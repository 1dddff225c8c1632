"""Say in words how a benchmark's height and its sigma follow from the adjustment."""

from typing import Any

from hypsos.archive.release_status import ReleaseStatus
from hypsos.archive.snapshot import Snapshot, open_snapshot
from hypsos.audit.history import first_height
from hypsos.decisions.names import Naming, other_names
from hypsos.errors import DamageError
from hypsos.geodesy.constants import MGAL_PER_KGAL, MM_PER_M
from hypsos.schemas.findings import counted
from hypsos.schemas.tables.gnss import ADJUSTED_GNSS

Row = dict[str, Any]
# What each system divides the geopotential number by.
_DIVISORS = {
    "dynamic": "the reference gravity",
    "normal": "the mean normal gravity below the benchmark",
    "helmert": "the mean gravity along the plumb line, by Helmert's flat plate of rock",
    "mader": "the mean gravity along the plumb line, by Mader's method",
    "niethammer": "the mean gravity along the plumb line, with the terrain",
}
_WITH_GNSS = "SELECT 1 FROM adjusted_gnss JOIN heights USING (benchmark) WHERE network = ? LIMIT 1"
_LOWEST_DIVIDED_M = 0.01  # nearer to the geoid, C/H no longer gives the gravity well


def sigma_account(snapshot: Snapshot, height: Row, network: Row | None) -> Row:
    """Return the a priori sigma, the s0 that scales it if one does, and a sentence that says so.

    `height` is the benchmark's row of `heights`, and `network` that of its network in `adjustments`.
    """
    sigma_mm, network = height["sigma_mm"], network or {}
    s0, dof, hold = network.get("s0"), network.get("dof"), _held_release(snapshot)
    is_scaled = network.get("scale_sigmas") == "aposteriori" and s0 is not None and not height["held"]
    apriori_mm = None if height["held"] else sigma_mm
    if is_scaled:
        apriori_mm = sigma_mm / s0 if sigma_mm is not None and s0 else None
    relative_to = _reference_of_sigma(snapshot, height, network)
    role = snapshot.rows("SELECT role FROM control WHERE benchmark = ?", [height["benchmark"]])

    if sigma_mm is None:
        summary = ""
    elif height["held"]:
        summary = (
            f"The benchmark is held: its height and its sigma of {sigma_mm:.2f} mm are those of release {hold}. "
            "Explaining it in that release, in the archive or in that release's own bag, shows the runs behind them."
        )
    elif role == [{"role": "fixed"}] and sigma_mm == 0:
        summary = "The benchmark is fixed control, so its height is given and its sigma is 0."
    else:
        summary = f"The sigma of {sigma_mm:.2f} mm is relative to {relative_to}. "
        summary += _scaling_in_words(apriori_mm, s0, dof or 0, is_scaled)
        if snapshot.count(ADJUSTED_GNSS) and snapshot.rows(_WITH_GNSS, [height["network"]]):
            summary += " GNSS heights were adjusted with the runs, and their sigmas count in the same way."
        if snapshot.rows("SELECT 1 FROM variance_factors WHERE applied LIMIT 1"):
            summary += " The runs' sigmas were first multiplied by the root of their class's variance factor."
    return {
        "apriori_mm": apriori_mm,
        "s0": s0,
        "dof": dof,
        "scaled": is_scaled,
        "relative_to": relative_to,
        "summary": summary,
    }


def _held_release(snapshot: Snapshot) -> str | None:
    name: str | None = snapshot.version.settings["adjustment"].get("hold")
    return name


def _reference_of_sigma(snapshot: Snapshot, height: Row, network: Row) -> str:
    if height["held"]:
        return "the datum of the release"
    if _held_release(snapshot) and snapshot.rows(
        "SELECT 1 FROM heights WHERE held AND network = ? LIMIT 1", [height["network"]]
    ):
        return "the held benchmarks"
    references = {"fixed": "the fixed control", "free": "the mean of the datum points"}
    return references.get(network.get("datum", ""), "the datum")


def _scaling_in_words(apriori_mm: float | None, s0: float | None, dof: int, is_scaled: bool) -> str:
    freedom = f"{counted(dof, 'degree')} of freedom"
    if s0 is None:
        return "It is a priori, from the sigmas of the runs. Nothing in the network is checked, so there is no s0."
    if not is_scaled:
        return f"It is a priori, from the sigmas of the runs, and not scaled by s0, which is {s0:.3g} with {freedom}."
    before = "The a priori sigma is" if apriori_mm is None else f"It is a priori {apriori_mm:.2f} mm,"
    return (
        f"{before} scaled by s0 = {s0:.3g} with {freedom}. "
        "s0 is the size of the network's residuals, as a multiple of what the runs' sigmas allow."
    )


def conversion_account(settings: Row, height: Row) -> Row:
    """Return the step from levelled differences to the archive's height system, in numbers and in a sentence."""
    system, height_m, levelled_m = settings["height_system"], height["height_m"], height["levelled_m"]
    correction_mm = None if height_m is None or levelled_m is None else (height_m - levelled_m) * MM_PER_M
    number_gpu, gravity_mgal = height["geopotential_gpu"], None
    sentences = []
    if height_m is None:
        pass
    elif system == "levelled":
        sentences.append("The levelled differences were adjusted as they are, with no correction for gravity.")
    elif system == "normal-orthometric":
        sentences.append(
            "Each levelled difference was corrected for normal gravity along its route, and then adjusted."
        )
    elif number_gpu is not None:
        if abs(height_m) >= _LOWEST_DIVIDED_M:
            gravity_mgal = number_gpu * MGAL_PER_KGAL / height_m
        value = "" if gravity_mgal is None else f" ({gravity_mgal:.2f} mGal)"
        sentences += [
            "Each levelled difference was multiplied by the mean gravity at its two ends, and then adjusted.",
            f"That gives the geopotential number {number_gpu:.5f} kGal·m.",
            f"Divided by {_DIVISORS[system]}{value}, it gives the {system} height {height_m:.5f} m.",
        ]
    if system != "levelled" and correction_mm is not None:
        sentences.append(
            f"Without gravity the levelling gives {levelled_m:.5f} m, so the step to {system} heights is "
            f"{correction_mm:+z.2f} mm."
        )
    tide_mm = None
    if settings["tide_system"] != "mean" and height_m is not None and height["mean_tide_m"] is not None:
        tide_mm = (height_m - height["mean_tide_m"]) * MM_PER_M
        sentences.append(
            f"These values are in the {settings['tide_system']} tide system, which adds {tide_mm:+z.2f} mm to the "
            "height in the mean tide, in which the levelling was adjusted."
        )
    return {
        "levelled_m": levelled_m,
        "geopotential_gpu": number_gpu,
        "mean_gravity_mgal": gravity_mgal,
        "correction_mm": correction_mm,
        "tide_correction_mm": tide_mm,
        "summary": " ".join(sentences),
    }


def official_height_in_words(snapshot: Snapshot, standing: ReleaseStatus, height: Row) -> str:
    """Say what height the current release gives the benchmark, if this version is not that release."""
    name = standing.current_release
    if name is None or standing.status == "current" or snapshot.store.bagged_version is not None:
        return ""
    try:
        released = open_snapshot(snapshot.store, name)
        row = first_height(released, other_names(height["benchmark"], Naming.of(snapshot), Naming.of(released)))
    except DamageError:
        return f"Release {name} is damaged, so the official height is not known: see `hypsos verify`."
    if row is None or row["height_m"] is None:
        return f"Release {name} has no height for {height['benchmark']}."
    official_m = row["height_m"]
    words = f"The official height, in {name}, is {official_m:.5f} m ({released.version.settings['height_system']})"
    if row["benchmark"] != height["benchmark"]:
        words += f", under the name {row['benchmark']}"
    if height["height_m"] is None:
        return f"{words}."
    if height["height_m"] == official_m:
        return f"{words}, the same as here."
    return f"{words}; the height here differs from it by {(height['height_m'] - official_m) * MM_PER_M:+z.2f} mm."
