import logging

import pytest

from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import read_edges


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, caplog):
    """Id maps are written to the current directory."""
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "streamgen")


@pytest.fixture
def read(tmp_path):
    """The rows of some content, as (src, dst) or (src, dst, ts), with names for text ids."""

    def read(content, **options):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_edges("input", ReadOptions(**options))
        columns = [table.src.tolist(), table.dst.tolist()]
        if table.names is not None:
            columns = [[table.names[node] for node in column] for column in columns]
        return list(zip(*columns, *([] if table.ts is None else [table.ts.tolist()]), strict=True))

    return read


@pytest.fixture
def warnings(caplog):
    """Those logged so far, which --quiet does not hide."""
    return lambda: [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]
