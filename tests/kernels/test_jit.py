import os
import subprocess
import sys

from streamgen.kernels import jit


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


def test_a_damaged_cache_is_compiled_again(tmp_path):
    script = (
        "import numpy as np; from streamgen.kernels.pairs import add_pairs as f;"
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
