"""The control in each of the three quantities that are adjusted."""

import numpy as np
import pyarrow as pa

from hypsos.schemas.findings import Finding
from hypsos.schemas.tables.heights import DATUM
from hypsos.schemas.tables.network import CONTROL
from hypsos.tasks.columns import floats, listed
from hypsos.tasks.context import Context
from hypsos.tasks.heights.systems import GEOPOTENTIAL_SYSTEMS, NEEDS, SITE_TABLES, Sites
from hypsos.tasks.step import Outputs, step

_AGREE_GPU = 0.002  # both are often printed to the millimetre


@step(
    "convert the control",
    inputs=(CONTROL, *SITE_TABLES),
    outputs=(DATUM,),
    settings=("height_system", "gravity"),
    only_with=(CONTROL,),
)
def convert_control(context: Context) -> Outputs:
    control, own = context.table(CONTROL), context.settings.height_system
    names, given_m, given_gpu = control["benchmark"], floats(control["height_m"]), floats(control["geopotential_gpu"])
    sites = Sites(context, names)
    systems = control["system"].fill_null(own).to_numpy()

    implied_gpu = np.full(len(control), np.nan)
    for system in set(systems) & set(GEOPOTENTIAL_SYSTEMS):
        implied_gpu = np.where(systems == system, sites.geopotential_gpu(system, given_m), implied_gpu)
    geopotential_gpu = np.where(np.isnan(given_gpu), implied_gpu, given_gpu)
    as_given = ~np.isnan(given_m) & ((systems == own) | (own == "levelled"))
    converted_m = sites.height_m(own, geopotential_gpu) if own in GEOPOTENTIAL_SYSTEMS else np.nan
    levelled_m = np.where(as_given, given_m, converted_m)
    # At its control, a normal-orthometric network starts from the normal height, to which it is the approximation.
    direct = (systems == "normal-orthometric") | ((systems == "levelled") & (own == "levelled"))
    from_normal_m = np.nan if own == "normal-orthometric" else sites.height_m("normal", geopotential_gpu)
    normal_orthometric_m = np.where(direct, given_m, from_normal_m)

    held = geopotential_gpu if own in GEOPOTENTIAL_SYSTEMS else levelled_m
    for at in np.flatnonzero(np.isnan(held)).tolist():
        system = systems[at]
        if system in GEOPOTENTIAL_SYSTEMS and own in GEOPOTENTIAL_SYSTEMS:
            why = f"its {system} height needs the {NEEDS[system][0]} there. {NEEDS[system][1]}"
        else:
            what = "a geopotential number" if np.isnan(given_m[at]) else f"a {system} height"
            why = f"{what} cannot be turned into a {own} height. Give that, or change `height_system`"
        _report(context, control, at, "control-unusable", f"holds nothing, as {why}.")
    for at in np.flatnonzero(np.abs(implied_gpu - given_gpu) > _AGREE_GPU).tolist():
        gap = f"{(implied_gpu[at] - given_gpu[at]) * 1000:+.1f}"
        words = (
            f"has a height and a geopotential number about {gap} mm apart. The number is used; remove the wrong one."
        )
        _report(context, control, at, "control-contradicts", words)
    unnamed = np.flatnonzero(np.array(control["system"].is_null()) & ~np.isnan(given_m))
    if len(unnamed) and own != "levelled":
        message = (
            f"The control at {listed(names, unnamed)} names no height system, and is taken as {own}, the archive's. A "
            "`system` column would keep it right if `height_system` changes."
        )
        first = control.slice(unnamed[0], 1).to_pylist()[0]
        context.report(Finding("note", "control-system-assumed", message, first["file"], first["file_line"]))
    columns = {name: control[name] for name in ("benchmark", "sigma_mm", "role", "file", "file_line")}
    quantities = {"levelled_m": levelled_m, "normal_orthometric_m": normal_orthometric_m}
    return {DATUM: columns | quantities | {"geopotential_gpu": geopotential_gpu}}


def _report(context: Context, control: pa.Table, at: int, code: str, words: str) -> None:
    row = control.slice(at, 1).to_pylist()[0]
    message = f"The control point {row['benchmark']} {words}"
    context.report(Finding("error", code, message, row["file"], row["file_line"], subject=row["benchmark"]))
