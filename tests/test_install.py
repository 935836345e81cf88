"""The built wheel, outside the checkout, with nowhere to write."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import fastavro
import pytest

from streamgen import TPA
from tests.support import columns

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_wheel_is_one_whole_package_that_runs_without_a_cache(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for name in ("streamgen", "kernels", "schemas"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    expected = {
        str(path.relative_to(source)).removeprefix("streamgen/")
        for path in source.rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next((source / "dist").glob("graph_streamgen-*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == {
            f"streamgen/{name}" for name in expected
        }
        wheel.extractall(site)

    # A file where a cache directory should be stops even root from writing one.
    for package in list((site / "streamgen" / "kernels").rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    nowhere = {
        "HOME": os.devnull,
        "XDG_CACHE_HOME": os.devnull,
        "NUMBA_CACHE_DIR": "",
        "PYTHONPATH": str(site),
    }
    script = "import streamgen.kernels as k, streamgen.cli.main as m; print(k.__file__, flush=True); m.main()"
    words = ["stream", "tpa", "--edges", "1000", "--seed", "1", "--to", "edges.avro"]
    done = subprocess.run(
        [sys.executable, "-c", script, *words],
        cwd=tmp_path,
        env=os.environ | nowhere,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site))
    assert not list(site.rglob("*.nbi"))
    with (tmp_path / "edges.avro").open("rb") as file:
        assert [edge["dst"] for edge in fastavro.reader(file)] == columns(TPA(), edges=1000, seed=1)[
            "dst"
        ].tolist()


def test_a_checkout_imports_its_own_kernels(tmp_path):
    for name in ("streamgen", "kernels", "schemas"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    script = "import streamgen.kernels as k, streamgen.schemas as s; print(k.__file__, s.__file__)"
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert [Path(path).parent.parent for path in found.split()] == [tmp_path] * 2


def test_nothing_else_in_a_checkout_becomes_a_subpackage():
    done = subprocess.run([sys.executable, "-c", "import streamgen.tests"], cwd=ROOT, capture_output=True)
    assert b"No module named 'streamgen.tests'" in done.stderr
