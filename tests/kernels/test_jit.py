import os
import subprocess
import sys

import pytest

from streamgen.kernels.core import jit


def test_the_cache_key_follows_a_helper_in_another_file(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_KERNELS", tmp_path)
    (tmp_path / "outer.py").write_text("from streamgen.kernels.middle import helper\n")
    (tmp_path / "middle.py").write_text("from streamgen.kernels import inner\n")
    digests = set()
    for source in ("x = 1", "x = 2"):
        (tmp_path / "inner.py").write_text(source)
        jit._source_digest.cache_clear()
        digests.add(jit._source_digest(tmp_path / "outer.py"))
    assert len(digests) == 2


@pytest.mark.parametrize(
    "statement",
    [
        "from streamgen.kernels.group.inner import x",
        "from streamgen.kernels.group import inner",
        "from streamgen.kernels.group import (\n    other,\n    inner as renamed,\n)",
        "import streamgen.kernels.group.inner",
    ],
)
def test_the_cache_key_follows_a_nested_module(tmp_path, monkeypatch, statement):
    monkeypatch.setattr(jit, "_KERNELS", tmp_path)
    (tmp_path / "group").mkdir()
    (tmp_path / "outer.py").write_text(statement)

    def digest_with(name, source):
        (tmp_path / "group" / name).write_text(source)
        jit._source_digest.cache_clear()
        return jit._source_digest(tmp_path / "outer.py")

    assert (
        digest_with("inner.py", "x = 1") != digest_with("inner.py", "x = 2") == digest_with("unused.py", "")
    )


@pytest.mark.slow
def test_a_damaged_cache_is_compiled_again(tmp_path):
    script = (
        "import numpy as np; from streamgen.kernels.core.pairs import add_pairs as f;"
        "print(f(np.zeros(8, int), np.arange(3), np.arange(3)), sum(f.stats.cache_hits.values()))"
    )

    def run():
        return subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        )

    assert run() == b"3 0\n"
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert run() == b"3 0\n"
    assert run() == b"3 1\n"
