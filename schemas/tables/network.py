"""Control, the adjustment and its loops."""

from hypsos.schemas.table import BENCHMARK, FILE, FILE_LINE, Column, Table, staged

HEIGHT_SYSTEMS = ("levelled", "normal-orthometric", "dynamic", "normal", "helmert", "mader", "niethammer")

_CONTROL = (
    BENCHMARK,
    Column("height_m", "number", "The given height, upward positive", minimum=-12_000, maximum=12_000),
    Column("geopotential_gpu", "number", "The given geopotential number", minimum=-12_000, maximum=12_000),
    Column("system", "text", "The system of `height_m`; if null, the archive's", choices=HEIGHT_SYSTEMS),
    Column("sigma_mm", "number", "Makes the point weighted; without it the point is held fixed"),
    Column("role", "text", "`datum` for a point of a free network's datum", choices=("fixed", "weighted", "datum")),
)

STAGED_CONTROL = staged("control", "Rows of the tables of control.", *_CONTROL)

CONTROL = Table(
    "control",
    "Each usable control point once, after decisions. `role` is always filled in.",
    (*_CONTROL, FILE, FILE_LINE),
    ("benchmark",),
    public=True,
)

PROVISIONAL_HEIGHTS = Table(
    "provisional_heights",
    "Every benchmark of a used run or of the control, with a height good enough for corrections.",
    (BENCHMARK, Column("height_m", "number", "From the runs without gravity; null in a network with no control")),
    ("benchmark",),
)

ADJUSTED = Table(
    "adjusted",
    "Every benchmark of a used run or of the control, with the three quantities that are adjusted.",
    (
        BENCHMARK,
        Column("network", "text", "The connected network, named for its first benchmark"),
        Column("levelled_m", "number", "Adjusted without gravity"),
        Column("normal_orthometric_m", "number", "Adjusted with the normal-orthometric correction"),
        Column("geopotential_gpu", "number", "The adjusted geopotential number"),
        Column("sigma_mm", "number", "The sigma in the adjustment that the archive's system rests on"),
    ),
    ("benchmark",),
)
