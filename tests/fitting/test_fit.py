"""`fit`, from the command line and from Python."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

import streamgen
from streamgen import Contacts, UsageError
from streamgen.cli.main import run
from tests.support import START, columns

SMALL = Contacts(repeat=0.5, reply=0.15, new_senders=0.02, new_receivers=0.04)
TIMES = {"rate": "rhythm:0.002,1d=1/1/8/4", "arrivals": "bursty:2,1,0", "start": START, "speed": "max"}
EDGES = 3000


def write(path, *fields):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in zip(*fields, strict=True)))
    return str(path)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """A file of messages between people with names, and the scenario that the command makes of it."""
    folder, edges = tmp_path_factory.mktemp("fit"), columns(SMALL, edges=EDGES, seed=5, **TIMES)
    src, dst = ([name, *(f"secret{node}" for node in edges[name])] for name in ("src", "dst"))
    source, scenario = write(folder / "<b>mail.csv", src, dst, ["ts", *edges["ts"]]), folder / "like.toml"
    assert run(["fit", source, "--out", str(scenario), "-q"]) == 0
    return source, scenario


def twin_stats(scenario, *flags):
    path = scenario.with_name("twin.csv")
    assert run(["run", str(scenario), "--to", str(path), "--overwrite", "-q", *flags]) == 0
    return streamgen.stats(path)


def test_the_scenario_gives_a_stream_like_the_input(fitted):
    real, twin = streamgen.stats(fitted[0]), twin_stats(fitted[1])
    ratios = twin.ratios(real)
    assert twin.edges == EDGES
    assert twin.last_ts - twin.first_ts == pytest.approx(real.last_ts - real.first_ts, rel=0.02)
    for name in ("nodes", "pairs", "repeat_share", "reply_share", "sender_gap", "pair_gap"):
        assert ratios[name] == pytest.approx(1, abs=0.25), name
    assert 0.6 < ratios["sender_gap_seconds"] < 1.6


def test_a_hundred_times_the_size_keeps_shares_and_gaps_and_has_no_giant_hub(fitted):
    real, twin = streamgen.stats(fitted[0]), twin_stats(fitted[1], "--edges", str(100 * EDGES))
    ratios = twin.ratios(real)
    assert ratios["nodes"] == pytest.approx(100, rel=0.05)
    assert (ratios["repeat_share"], ratios["reply_share"]) == pytest.approx((1, 1), abs=0.12)
    assert 0.6 < ratios["sender_gap"] < 1.6
    assert 0.6 < ratios["pair_gap"] < 1.6
    assert twin.max_degree < 0.02 * twin.edges


def test_a_billion_edges_of_a_slow_input_end_before_the_year_9999(fitted, caplog):
    scenario = tomllib.loads(fitted[1].read_text())
    options = {key.replace("-", "_"): scenario[key] for key in ("rate", "start", "speed", "max-span")}
    next(streamgen.stream(Contacts(), edges="1G", seed=1, **options))
    assert "the rate is 8 times as high" in caplog.text


def test_the_scenario_tells_nothing_of_any_one_event(fitted):
    text = fitted[1].read_text()
    assert not any(word in text for word in ("secret", "mail", START[:7]))
    assert {path.suffix for path in fitted[1].parent.iterdir()} == {".csv", ".toml"}


@pytest.mark.slow
def test_the_function_gives_the_same_file_and_a_report_that_names_the_differences(fitted, tmp_path):
    found = streamgen.fit(fitted[0], report=tmp_path / "fit.html")
    assert found.to_toml() == fitted[1].read_text()
    page = (tmp_path / "fit.html").read_text()
    assert f"off by a factor of {found.distance:.2f}" in page
    assert page.count("<mark>") == len(found.differences) == page.count("which is too")
    assert "&lt;b&gt;mail.csv" in page
    assert "<b>mail" not in page


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        Contacts(repeat=0.35, reply=0.2, closure=0.15, communities=12, mixing=0.2, streak=0.2, recency=0.8),
        Contacts(repeat=0, reply=0.35, closure=0.05, simple=True, new_receivers=0.1, recent=0.4),
    ],
    ids=["communities", "simple"],
)
def test_the_options_of_a_contacts_stream_are_recovered(model):
    found = streamgen.fit(streamgen.stream(model, edges=40_000, seed=7, **TIMES))
    within = {"repeat": 0.02, "reply": 0.02, "closure": 0.05, "streak": 0.05, "recent": 0.15, "recency": 0.4}
    within |= {"new_senders": 0.003, "new_receivers": 0.006, "communities": 5, "mixing": 0.07}
    for name, error in within.items():
        if name != "mixing" or model.communities > 1:
            assert getattr(found.model, name) == pytest.approx(getattr(model, name), abs=error), name
    assert found.model.simple == model.simple
    assert found.distance < 1.1


def test_a_bipartite_input_without_times_gives_a_bipartite_stream(tmp_path, caplog):
    edges = columns(replace(SMALL, bipartite=True, reply=0), edges=600, seed=1)
    users, threads = (np.unique(edges[name], return_inverse=True)[1] for name in ("src", "dst"))
    source = write(tmp_path / "posts.csv", ["user", *users], ["thread", *threads])
    found = streamgen.fit(source, bipartite=True, out=tmp_path / "like.toml")
    assert "no rate is fitted" in caplog.text
    assert (found.model.bipartite, found.options.get("rate")) == (True, None)
    twin = columns(found.model, **found.options)
    assert not np.intersect1d(twin["src"], twin["dst"]).size
    assert twin_stats(tmp_path / "like.toml").repeat_share == pytest.approx(0.5, abs=0.1)


def test_small_numbers_that_rise_are_taken_for_times_with_a_warning(tmp_path, caplog):
    edges = columns(SMALL, edges=150, seed=1)
    source = write(tmp_path / "log.csv", edges["src"], edges["dst"], np.arange(150) ** 2)
    assert "rate" in streamgen.fit(source).options
    assert "--time-unit s" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tpa", "krapivsky"])
def test_the_papers_models_fit_their_own_streams(name, tmp_path):
    edges = streamgen.stream(streamgen.MODELS[name](), edges=5000, seed=3, **TIMES)
    found = streamgen.fit(edges, model=name, out=tmp_path / "like.toml")
    assert (found.model.name, twin_stats(tmp_path / "like.toml").edges) == (name, found.options["edges"])
    assert found.distance < 1.15


COUNT = np.arange(120)
ODD_GRAPHS = {
    "one pair": (COUNT * 0, COUNT * 0 + 1, COUNT),
    "ping-pong": (COUNT % 2, 1 - COUNT % 2, COUNT),
    "star": (COUNT * 0, COUNT + 1, COUNT // 119),
    "path": (COUNT, COUNT + 1, COUNT * 10**7),
    "matching": (2 * COUNT, 2 * COUNT + 1, COUNT * 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ODD_GRAPHS)
def test_an_odd_graph_still_gives_a_scenario_that_runs(name, tmp_path):
    source = write(tmp_path / "odd.csv", *ODD_GRAPHS[name])
    streamgen.fit(source, columns="src,dst,ts", time_unit="s", out=tmp_path / "like.toml")
    assert twin_stats(tmp_path / "like.toml").edges == len(COUNT)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "has 10 edges between two nodes, and fit needs at least 100"),
        ({"out": "edges.csv"}, "ends in .toml"),
        ({"out": "missing/like.toml"}, "--out"),
        ({"model": "ba"}, "contacts"),
        ({"type": "PAYS"}, "only a typed stream has types"),
    ],
)
def test_bad_requests_are_refused(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(UsageError, match=message):
        streamgen.fit(write(tmp_path / "ten.csv", range(10), range(1, 11)), **options)
