import json
from html.parser import HTMLParser

import pytest

import streamgen
from streamgen.loadtest.report.saved import write_report
from tests.loadtest.stand_ins import StandIn

MARKUP = "<b id=x>&amp;\"'"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.texts, self.ids, self.lines = [], [], 0
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.ids += [value for name, value in attributes if name == "id"]
        self.lines += dict(attributes).get("class", "").startswith("line ")

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    query = f"RETURN '</pre>{MARKUP}'"
    (folder / "q.toml").write_text(f"[query.{json.dumps(MARKUP)}]\ncypher = {json.dumps(query)}\n")
    options = {
        "rate": 100,
        "duration": "1s",
        "reads": 50,
        "queries": folder / "q.toml",
        "thresholds": "p99<1us",
    }
    files = {"summary": folder / "a.json", "report": folder / "a.html", "to": f"{MARKUP}.lbug"}
    with pytest.MonkeyPatch.context() as monkeypatch:
        StandIn().load(monkeypatch, streamgen.TPA(), **options, **files)
    return folder


def test_the_page_has_the_verdict_and_the_charts_and_a_users_text_stays_text(folder):
    page = Page(folder / "a.html")
    assert page.ids == [] and page.lines == 5
    assert {"failed", "missed p99<1us", MARKUP, f"{MARKUP}.lbug", f"RETURN '</pre>{MARKUP}'"} <= set(
        page.texts
    )


def test_saved_runs_are_drawn_side_by_side(folder, tmp_path):
    other = json.loads((folder / "a.json").read_text())
    other |= {"notes": [MARKUP], "thresholds": [], "passed": True, "a key of a later version": 1}
    other["operations"][MARKUP] |= {"errors": 1, "first_error": MARKUP}
    (tmp_path / f"{MARKUP}.json").write_text(json.dumps(other), encoding="utf-16")
    write_report([str(folder / "a.json"), str(tmp_path / f"{MARKUP}.json")], str(tmp_path / "both.html"))
    page = Page(tmp_path / "both.html")
    assert page.ids == [] and page.lines == 8
    assert {"a", "failed", "measured", f"p99 of {MARKUP}"} <= set(page.texts)


@pytest.mark.parametrize(
    "damage",
    [
        {"operations": {}},
        {"seed": MARKUP},
        {"events": MARKUP},
        {"timeline": 3},
        {"steps": [{}]},
        {"model": None},
    ],
)
def test_a_file_that_is_no_load_test_is_refused_by_name(damage, folder, tmp_path):
    (tmp_path / "b.json").write_text(json.dumps(json.loads((folder / "a.json").read_text()) | damage))
    with pytest.raises(streamgen.UsageError, match=r"run .*b\.json: "):
        write_report([str(folder / "a.json"), str(tmp_path / "b.json")], str(tmp_path / "out.html"))
    assert not (tmp_path / "out.html").exists()


def test_the_page_never_replaces_a_run(folder):
    with pytest.raises(streamgen.UsageError, match="one of the runs"):
        write_report([str(folder / "a.json")], str(folder / "a.json"))
