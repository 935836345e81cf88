"""A seed keeps its stream in every release. Change a digest only to correct a wrong law."""

import hashlib
from pathlib import Path

import pytest

from streamgen import MODELS
from streamgen.cli.main import run

# A line is a digest, and the words that follow `streamgen stream`.
GOLDEN = [line.split(maxsplit=1) for line in (Path(__file__).parent / "golden.txt").read_text().splitlines()]


def digest(words, path):
    assert (
        run(["stream", *words.split(), "--seed", "1", "--start", "2030-01-01", "--to", str(path), "-q"]) == 0
    )
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


@pytest.mark.parametrize(("expected", "words"), GOLDEN, ids=[words for _, words in GOLDEN])
def test_the_stream_is_unchanged(expected, words, tmp_path):
    assert digest(words, tmp_path / "edges.csv") == expected


def test_every_model_is_pinned():
    assert {words.split()[0] for _, words in GOLDEN} == set(MODELS)
