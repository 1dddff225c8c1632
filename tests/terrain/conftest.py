import pandas as pd
import pytest


@pytest.fixture(scope="session")
def mader(published):
    """Table 12 up to point 211, after which the scan has a gap. The index is the point's id."""
    table = pd.read_csv(published / "mader-1954/table-12.csv").query("point <= 211")
    return table.set_index(table["point"].astype(str))
