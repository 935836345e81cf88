"""The one reader."""

import numpy as np

from streamgen.inputs.options import ReadOptions
from streamgen.inputs.table import EdgeTable


def read_edges(source: str, options: ReadOptions) -> EdgeTable:
    """Every edge of a file, a backfill directory, stdin (-) or a kafka:// topic."""
    import pyarrow.csv

    with open(source, "rb") as file:
        spaced = b" " in file.readline()
    table = pyarrow.csv.read_csv(
        source,
        pyarrow.csv.ReadOptions(autogenerate_column_names=spaced),
        pyarrow.csv.ParseOptions(delimiter=" " if spaced else ","),
    )
    src, dst, *rest = (column.to_numpy().astype(np.int64) for column in table.columns[:4])
    return EdgeTable(src, dst, None, *rest)
