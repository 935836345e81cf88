"""The findings page's verdicts follow from its numbers."""

from dataclasses import replace

import pytest

from benchmarks import findings, findings_runs
from benchmarks.findings_pictures import draw_all


@pytest.fixture(scope="module")
def runs():
    with pytest.MonkeyPatch.context() as patch:
        small = {"SMALL_NODES": 2000, "LARGE_NODES": 20_000, "SMALL_SEEDS": 1, "LARGE_SEEDS": 1}
        for name, value in small.items():
            patch.setattr(findings_runs, name, value)
        return findings_runs.run_all()


def verdict(runs, claim):
    return [line for line in findings.page(runs).splitlines() if claim in line][-1].split("|")[-2].strip()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "one", "other", "claim"),
    [
        ("temporal", "DPA", "TPA", "DPA's effective diameter grows."),
        ("temporal", "TPA", "DPA", "TPA's degrees have a heavy tail"),
        ("copy", 0.5, 0.99, "At p = 0.5 the degrees are BA's"),
    ],
)
def test_a_verdict_turns_with_the_wrong_graph(runs, family, one, other, claim):
    graphs = getattr(runs, family)
    wrong = replace(runs, **{family: graphs | {one: graphs[other]}})
    assert (verdict(runs, claim), verdict(wrong, claim)) == ("agrees", "**differs**")
    assert findings.page(wrong).count(claim) == 2  # also in the list at the top


def test_every_picture_on_the_page_is_drawn(runs, tmp_path):
    draw_all(runs, tmp_path)
    page = findings.page(runs)
    assert [f"(images/{each.name})" in page for each in tmp_path.iterdir()] == [True] * page.count("![")
