import math

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from hypsos.engine.expectations import validate_frame
from hypsos.schemas.rules import Rule, declared_rules
from hypsos.schemas.table import Column, Table

RULES = declared_rules(Table("t", "", (Column("x", "number", "", required=True, minimum=0, maximum=2),), ("x",)))


@settings(max_examples=25)
@given(st.lists(st.none() | st.integers(-1, 3), min_size=1, max_size=3))
def test_each_frame_gets_its_own_results_from_the_shared_context(values):
    results = validate_frame("suite", pd.DataFrame({"x": pd.Series(values, dtype=float)}), RULES)
    failed = sorted(row for result in results for row in result.failed)
    assert failed == [row for row, value in enumerate(values) if value is None or not 0 <= value <= 2]


@settings(max_examples=25)
@given(st.lists(st.tuples(*[st.sampled_from([None, -2.0, -1.0, 0.0, 1.0, 2.0, math.inf])] * 2), min_size=1, max_size=4))
def test_a_size_is_held_to_its_limit_and_a_null_on_either_side_passes(rows):
    rule = Rule("loop-gap", "warning", "gap_mm", str, limit_column="limit_mm")
    results = validate_frame("suite", pd.DataFrame(rows, columns=["gap_mm", "limit_mm"], dtype=float), [rule])
    failed = [row for result in results for row in result.failed]
    assert failed == [at for at, (gap, limit) in enumerate(rows) if None not in (gap, limit) and abs(gap) > limit]
