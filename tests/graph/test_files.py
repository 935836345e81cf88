"""Graph files as people write them, right and wrong."""

import json
import tomllib

import pytest

import streamgen
from streamgen import Graph, RunError, UsageError
from streamgen.cli.main import run
from streamgen.models.graph.files import PRESETS, preset_text
from tests.graph.support import events
from tests.support import START

USERS = "[node.User]\ninitial = 3\n"
KNOWS = '[edge.KNOWS]\nfrom = "User"\nto = "User"\nadds = 1\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a node type"),
        ("[nodes.User]\nadds = 1", "unknown key nodes; did you mean node"),
        ("rate = 5\n" + USERS, "unknown key rate; a scenario is for streamgen run"),
        ("node = 3", "node: expected a table for each type"),
        ("[node]\nadds = 1", "node.adds: expected a table of keys"),
        ("[[node.User]]\nadds = 1", "node.User: expected a table of keys"),
        ("[node.User]\nadd = 1", "node.User.add: unknown key; did you mean adds"),
        ("[node.User]\nadds = -1", "node.User.adds -1: expected a number"),
        ("[node.User]\nadds = nan", "node.User.adds nan: expected a number"),
        ("[node.User]\nupdates = 1", "node.User: it never has a node"),
        ('[node."a/../b"]\nadds = 1', r"node.a/../b: a type's name is a letter"),
        (USERS + "deletes = 1", "node.User.deletes: above adds"),
        (USERS + 'changing = ["tier"]', "node.User.changing: there is no property tier"),
        (USERS + 'properties = { a = "gauss:1" }', "node.User.properties a=gauss:1"),
        (USERS + 'properties = { type = "uuid" }', "node.User.properties type=uuid: that name is taken"),
        (
            USERS + KNOWS.replace('to = "User"', 'to = "Usr"'),
            "edge.KNOWS.to: there is no node type Usr; did you mean User",
        ),
        (
            USERS + "[node.Shop]\n" + KNOWS.replace('to = "User"', 'to = "Shop"'),
            "edge.KNOWS.to: node.Shop never has",
        ),
        (USERS + KNOWS.replace('from = "User"\n', ""), "edge.KNOWS.from is required"),
        (USERS + KNOWS.replace("KNOWS", "user"), "edge.user: node.User has the same name"),
        (USERS.replace("3", "1") + KNOWS, "edge.KNOWS: there are no loops"),
        (USERS + KNOWS.replace("adds", "updates"), "edge.KNOWS: it never has an edge"),
        (USERS + KNOWS + "deletes = 2", "edge.KNOWS.deletes: above the type's adds"),
        (USERS + KNOWS + 'target = "hubs"', "edge.KNOWS.target hubs: expected uniform, popular"),
        (USERS + KNOWS + "simple = true\nrepeat = 0.1", "edge.KNOWS.repeat: a simple edge type"),
        (USERS + KNOWS + "reply = 0.6\nrepeat = 0.6", "edge.KNOWS.repeat, reply and closure add up"),
        ("".join(f"[node.N{index}]\nadds = 1\n" for index in range(65)), "65 types, and the limit is 64"),
        ("[node.User]\nadds = 10k", "not valid TOML"),
    ],
    ids=lambda value: value[:40],
)
def test_a_wrong_file_is_refused_with_its_key(text, message, tmp_path):
    (tmp_path / "graph.toml").write_text(text)
    with pytest.raises(UsageError, match=f"graph.toml: .*{message}"):
        Graph.from_file(tmp_path / "graph.toml")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nodes": 4}, "no node type keeps adding"),
        ({"ttl": 1}, "--ttl"),
        ({"properties": "a=uuid"}, "--property"),
    ],
)
def test_options_that_a_graph_cannot_meet_are_refused(options, message):
    with pytest.raises(UsageError, match=message):
        streamgen.stream(Graph(**tomllib.loads(USERS + KNOWS)), **options)


def test_a_simple_type_that_fills_up_for_good_ends_the_run_after_its_last_pair():
    stream = []
    with pytest.raises(RunError, match=r"edge.KNOWS.simple: after 6 edges"):
        stream.extend(streamgen.edges(Graph(**tomllib.loads(USERS + KNOWS + "simple = true")), seed=1))
    assert len({(event.src, event.dst) for event in stream[3:]}) == 6


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            USERS + "adds = 0.001\n" + KNOWS + "simple = true",
            "edge.KNOWS.adds: these are skipped while every pair",
        ),
        (
            USERS + "adds = 9\ndeletes = 9\n" + KNOWS + "updates = 30",
            "edge.KNOWS.updates: these are skipped while no",
        ),
    ],
)
def test_events_that_cannot_happen_yet_are_skipped_with_a_warning(text, warning, caplog):
    assert len(events(Graph(**tomllib.loads(text)), edges=100, seed=1)) > 100
    assert caplog.text.count(warning) == 1


def test_a_graph_without_a_mix_ends_after_its_initial_events():
    graph = Graph(**tomllib.loads(USERS + KNOWS.replace("adds = 1", "each = 1\ninitial = 2")))
    assert [event["type"] for event in events(graph, seed=1)] == ["User"] * 3 + ["KNOWS"] * 5


def test_the_most_types_can_each_wait_for_the_next():
    nodes = {f"N{index}": {"adds": 1} for index in range(64)}
    edges = {
        f"E{index}": {"from": f"N{index}", "to": f"N{(index + 1) % 64}", "each": 1} for index in range(64)
    }
    assert len({event["type"] for event in events(Graph(node=nodes, edge=edges), edges=64, seed=1)}) == 128


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_printed_preset_is_the_preset_however_it_is_saved(encoding, tmp_path, capfd):
    assert run(["preset", "shop"]) == 0
    (tmp_path / "mine.toml").write_text(capfd.readouterr().out, encoding=encoding, newline="\r\n")
    assert Graph.from_file(tmp_path / "mine.toml") == Graph.from_file("shop")


def test_the_presets_are_listed(capfd):
    assert run(["preset"]) == 0
    assert [line.split()[0] for line in capfd.readouterr().out.splitlines()] == list(PRESETS)


@pytest.mark.parametrize(
    "graph", ['graph = "payments"', preset_text("payments")], ids=["by name", "as tables"]
)
def test_a_scenario_equals_the_command_and_the_library(graph, tmp_path, capfd):
    (tmp_path / "scenario.toml").write_text(f'edges = 40\nseed = 3\nstart = "{START}"\n{graph}')
    assert run(["run", str(tmp_path / "scenario.toml")]) == 0
    printed = capfd.readouterr().out
    assert run(["stream", "graph", "payments", "--edges", "40", "--seed", "3", "--start", START]) == 0
    assert capfd.readouterr().out == printed
    assert list(map(json.loads, printed.splitlines())) == events(
        Graph.from_file("payments"), edges=40, seed=3
    )
