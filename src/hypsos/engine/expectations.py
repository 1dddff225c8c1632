"""Rules as a Great Expectations suite, and its results as the rows that failed."""

import hashlib
import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any

from hypsos.engine.imports import import_quickly
from hypsos.schemas.rules import Rule

if TYPE_CHECKING:
    import pandas as pd

# Threads that use one context at the same time get the wrong frame's results.
_LOCK = threading.Lock()
_ALL_FAILING_ROWS = {"result_format": "COMPLETE", "return_unexpected_index_query": False, "partial_unexpected_count": 0}
# An expectation costs about 10 ms however few the rows. So a process remembers its results on small tables.
_MOST_ROWS_REMEMBERED, _MOST_RESULTS_REMEMBERED = 20_000, 4096
_REMEMBERED: dict[bytes, list[int]] = {}
Expectation = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Checked:
    """The result of one expectation: what it demands, and the positions of the rows that failed."""

    rule: Rule
    expectation: str
    demand: str
    failed: list[int]


def validate_frame(suite: str, frame: "pd.DataFrame", rules: Sequence[Rule]) -> list[Checked]:
    """Return the positions of the failing rows, for each expectation that had values to check."""
    if frame.empty:
        return []
    columns: dict[str, Any] = {}
    wanted = [(rule, *entry) for rule in rules for entry in _expectations(rule, frame, columns)]
    if not wanted:
        return []
    import pandas as pd

    checked = pd.DataFrame({name: values.reset_index(drop=True) for name, values in columns.items()}, copy=False)
    results = _failing_rows(suite, checked, [(kind, arguments) for _, kind, arguments, _ in wanted])
    return [
        Checked(rule, kind, demand, failed) for (rule, kind, _, demand), failed in zip(wanted, results, strict=True)
    ]


def _expectations(rule: Rule, frame: "pd.DataFrame", columns: dict[str, Any]) -> Iterator[tuple[str, Any, str]]:
    """Each expectation's class, arguments and demand in words. The columns that they need are added to `columns`."""
    name, values = rule.column, frame[rule.column]
    if rule.required:
        columns[name] = values
        yield "ExpectColumnValuesToNotBeNull", {"column": name}, "not null"
    if values.isna().all():
        return
    if rule.minimum is not None or rule.maximum is not None:
        columns[name] = values
        bounds = {"min_value": rule.minimum, "max_value": rule.maximum}
        demand = [
            f"{sign} {bound:.10g}" for sign, bound in zip("≥≤", bounds.values(), strict=True) if bound is not None
        ]
        yield "ExpectColumnValuesToBeBetween", {"column": name, **bounds}, " and ".join(demand)
    if rule.choices:
        columns[name] = values
        demand_text = "one of " + ", ".join(rule.choices)
        yield "ExpectColumnValuesToBeInSet", {"column": name, "value_set": list(rule.choices)}, demand_text
    if rule.limit_column and (frame[rule.limit_column].notna() & values.notna()).any():
        # A row with a null passes by these infinities. The library takes much longer to leave such rows out.
        size, limit = f"size of {name}", f"limit {rule.limit_column}"
        columns[size] = values.astype(float).abs().fillna(-math.inf)
        columns[limit] = frame[rule.limit_column].astype(float).fillna(math.inf)
        arguments = {"column_A": limit, "column_B": size, "or_equal": True, "ignore_row_if": "neither"}
        yield "ExpectColumnPairValuesAToBeGreaterThanB", arguments, f"size ≤ {rule.limit_column}"


def _failing_rows(suite: str, frame: "pd.DataFrame", wanted: list[Expectation]) -> list[list[int]]:
    with _LOCK:
        if len(frame) > _MOST_ROWS_REMEMBERED:
            return _run(suite, frame, wanted)
        if len(_REMEMBERED) > _MOST_RESULTS_REMEMBERED:
            _REMEMBERED.clear()
        keys = [_fingerprint(frame, *expectation) for expectation in wanted]
        if new := {key: each for key, each in zip(keys, wanted, strict=True) if key not in _REMEMBERED}:
            _REMEMBERED.update(zip(new, _run(suite, frame, list(new.values())), strict=True))
        return [list(_REMEMBERED[key]) for key in keys]


def _fingerprint(frame: "pd.DataFrame", kind: str, arguments: dict[str, Any]) -> bytes:
    """A hash of an expectation and of all that its result depends on."""
    columns = [frame[name] for argument, name in arguments.items() if argument.startswith("column")]
    if kind == "ExpectColumnValuesToNotBeNull":
        return hashlib.sha256(kind.encode() + columns[0].isna().to_numpy().tobytes()).digest()
    digest = hashlib.sha256(repr((kind, arguments, [str(column.dtype) for column in columns], len(frame))).encode())
    for column in columns:
        digest.update(column.to_numpy().tobytes() if column.dtype == "float64" else repr(column.tolist()).encode())
    return digest.digest()


def load_great_expectations() -> None:
    """Import Great Expectations, which takes seconds. Call this while there is something else to wait for."""
    with _LOCK:
        _import()


def warm_up_great_expectations() -> None:
    """Validate one row, so that the first real validation finds everything loaded."""
    import pandas as pd

    _failing_rows("warm-up", pd.DataFrame({"row": [1]}), [("ExpectColumnValuesToNotBeNull", {"column": "row"})])


def _import() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its own dependencies warn of their deprecations, which no user can act on
        import_quickly("great_expectations")


@cache
def _batch_definition() -> tuple[Any, Any]:
    """The context of Great Expectations, and its way to take a data frame as a batch."""
    import great_expectations as gx
    from great_expectations.data_context.types.base import (
        DataContextConfig,
        InMemoryStoreBackendDefaults,
        ProgressBarsConfig,
    )

    # With no site for Data Docs, which do not escape cell values, and for which it would make a folder.
    stores = InMemoryStoreBackendDefaults(init_temp_docs_sites=False)
    config = DataContextConfig(store_backend_defaults=stores, progress_bars=ProgressBarsConfig(globally=False))
    context = gx.get_context(config, mode="ephemeral")
    asset = context.data_sources.add_pandas("hypsos").add_dataframe_asset("rows")
    return context, asset.add_batch_definition_whole_dataframe("all")


@cache
def _expectation_class(kind: str) -> Any:
    """Return a subclass of one of the library's expectations that builds its configuration only once.

    The library builds it anew each time that it reads an argument, which is a third of the time of a small validation.
    No expectation is changed after it has been made, so its configuration stays true.
    """
    import great_expectations as gx
    from great_expectations.compatibility.pydantic import PrivateAttr

    parent = getattr(gx.expectations, kind)

    def configuration(self: Any) -> Any:
        if self._configuration is None:
            self._configuration = parent.configuration.fget(self)
        return self._configuration

    members = {"__module__": __name__, "_configuration": PrivateAttr(None), "configuration": property(configuration)}
    return type(parent)(f"{kind}InHypsos", (parent,), members)


@contextmanager
def _without_batch_hash() -> Iterator[None]:
    """Keep the library from hashing the frame twice for a label of the batch, which takes longer than the checks."""
    from great_expectations.execution_engine import pandas_execution_engine as engine

    most_bytes, engine.HASH_THRESHOLD = getattr(engine, "HASH_THRESHOLD", 0), 0
    try:
        yield
    finally:
        engine.HASH_THRESHOLD = most_bytes


def _run(name: str, frame: "pd.DataFrame", wanted: list[Expectation]) -> list[list[int]]:
    _import()
    with warnings.catch_warnings(), _without_batch_hash():
        warnings.simplefilter("ignore")
        import great_expectations as gx

        batch = _batch_definition()[1].get_batch({"dataframe": frame})
        # A suite folds equal expectations into one, so two rules that ask the same share a result.
        places = {repr(entry): entry for entry in wanted}
        expectations = [
            _expectation_class(kind)(**arguments, meta={"place": place}) for place, (kind, arguments) in places.items()
        ]
        results = batch.validate(gx.ExpectationSuite(name, expectations), result_format=_ALL_FAILING_ROWS).results
    if len(frame) > _MOST_ROWS_REMEMBERED:
        _batch_definition.cache_clear()  # it would keep the frame in memory

    failed = {}
    for result in results:
        rows = result.result.get("unexpected_index_list") or []
        # An expectation that could not be evaluated fails with no rows, which must not pass for a clean table.
        if result.result.get("unexpected_count") != len(rows) or result.success == bool(rows):
            raise RuntimeError(f"suite {name!r} could not check {result.expectation_config}: {result.exception_info}")
        failed[result.expectation_config.meta["place"]] = sorted(map(int, rows))
    return [failed[repr(entry)] for entry in wanted]
