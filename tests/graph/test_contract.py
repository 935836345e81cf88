"""Every rule of a typed stream, on random graphs and on the presets."""

import itertools
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import streamgen
from streamgen import Graph, RunError, UsageError
from streamgen.models.base import Setup
from streamgen.models.graph.files import PRESETS
from streamgen.models.growth.counts import Counts
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Pipeline, Playback, Resume
from tests.graph.support import events
from tests.reference.graph import fold
from tests.support import START, START_MS

PROPERTIES = {"fixed": "int:0,1e15", "moving": "int:0,1e15"}
ENDS = st.sampled_from(["uniform", "popular", "popular:0.1", "active"])


@st.composite
def tables(draw, **keys):
    adds = draw(st.sampled_from([0, 0.3, 1, 4, 20]))
    keys |= {
        "adds": adds,
        "updates": draw(st.sampled_from([0, 0, 2])),
        "initial": draw(st.sampled_from([0, 2, 9])),
    }
    keys["deletes"] = adds * draw(st.sampled_from([0, 0.3, 1]))
    return keys | {"properties": PROPERTIES, "changing": ["moving"]}


@st.composite
def graphs(draw):
    nodes = {f"N{index}": draw(tables()) for index in range(draw(st.integers(1, 3)))}
    edges = {}
    for index in range(draw(st.integers(1, 3))):
        keys = draw(
            tables(to=draw(st.sampled_from(sorted(nodes))), target=draw(ENDS), simple=draw(st.booleans()))
        )
        keys |= {"from": draw(st.sampled_from(sorted(nodes))), "closure": draw(st.sampled_from([0, 0.3]))}
        keys["each"] = 0 if keys["adds"] or keys["initial"] else draw(st.sampled_from([1, 3, "uniform:0,2"]))
        keys["source"] = "uniform" if keys["each"] else draw(ENDS)
        keys["repeat"] = 0 if keys["simple"] else draw(st.sampled_from([0, 0.3]))
        keys["reply"] = draw(st.sampled_from([0, 0.3])) if keys["from"] == keys["to"] else 0
        edges[f"E{index}"] = keys
    try:
        return Graph(node=nodes, edge=edges)
    except UsageError:
        assume(False)


def check_rules(graph, stream):
    """Returns how many edges each node brought, by edge type."""
    types = {type.name: type for type in graph.record_types()}
    living, next_id, pairs = {name: {} for name in types}, Counter(), defaultdict(dict)
    brought = defaultdict(Counter)

    def is_alive(type, edge):
        return edge["src"] in living[type.ends[0]] and edge["dst"] in living[type.ends[1]]

    for event in stream:
        type, id, op = types[event["type"]], event["id"], event["op"]
        own = living[type.name]
        shared = ["src", "dst", "ts", "id", "op"] if type.ends else ["id", "ts", "op"]
        assert list(event) == ["type", *shared, *(field.name for field in type.property_fields)]
        if type.ends:
            assert is_alive(type, event)
            assert type.ends[0] != type.ends[1] or event["src"] != event["dst"]
        if op == "add":
            assert id == next_id[type.name]
            next_id[type.name] += 1
            if type.ends:
                brought[type.name][event["src"]] += 1
                pair = event["src"], event["dst"]
                assert not (graph.edge_tables[type.name].simple and pairs[type.name].get(pair) in own)
                pairs[type.name][pair] = id
        else:
            changed = {name for name, value in event.items() if own[id][name] != value} - {"ts", "op"}
            assert changed <= set(type.changing if op == "update" else ())
            assert op == "delete" or "moving" not in event or changed == {"moving"}
        if op == "delete" and type.ends:
            while not is_alive(type, own[oldest := next(iter(own))]):
                del own[oldest]
            assert id == oldest
        own[id] = event
        if op == "delete":
            del own[id]
    return brought


def check_mix(graph, stream, within):
    """Over every stretch. It leaves out the initial events and `each` edges, which are outside the mix."""
    tables = graph.node_tables | graph.edge_tables
    weights = {
        (name, op): getattr(table, f"{op}s")
        for name, table in tables.items()
        for op in ("add", "update", "delete")
    }
    kinds = [
        kind
        for event in stream
        if weights[kind := (event["type"], event["op"])]
        and (kind[1] != "add" or event["id"] >= tables[kind[0]].initial)
    ]
    for kind, weight in weights.items():
        excess = np.cumsum([0, *((each == kind) - weight / sum(weights.values()) for each in kinds)])
        assert np.ptp(excess) <= within, kind


@settings(max_examples=60)
@given(graphs(), st.integers(0, 99))
def test_a_random_graph_keeps_every_rule(graph, seed):
    try:
        stream = events(graph, 1200, seed=seed)
    except RunError as error:
        assert ".simple: " in str(error) or "no other event is left" in str(error)
        return
    brought = check_rules(graph, stream)
    initial = sum(table.initial for table in graph.node_tables.values())
    assert all(event["op"] == "add" and event["type"] in graph.node for event in stream[:initial])
    for name, table in graph.edge_tables.items():
        added = sum(event["type"] == table.from_ and event["op"] == "add" for event in stream)
        if table.each and not table.simple:
            counts = Counts.of(table.each)
            assert all(counts.least <= brought[name][node] <= counts.most for node in range(added - 2))
    node_deletes = any(table.deletes for table in graph.node_tables.values())
    if not any(
        table.simple
        or (table.updates and (table.deletes or node_deletes or not table.adds))
        or (table.deletes and node_deletes)
        for table in graph.edge_tables.values()
    ):  # otherwise an event may have nothing to act on, and be skipped
        check_mix(graph, stream, within=6)
    assert events(graph, 1200, seed=seed, batch_size=7) == stream


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_keeps_every_rule_and_warns_of_nothing(preset, caplog):
    graph = Graph.from_file(preset)
    stream = events(graph, 12_000, seed=1)
    check_rules(graph, stream)
    check_mix(graph, stream[3000:], within=4)
    assert any("src" in event for event in stream[:15])
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


CHURN = Graph(
    node={
        "A": {
            "initial": 12,
            "adds": 2,
            "deletes": 2,
            "updates": 1,
            "properties": PROPERTIES,
            "changing": "moving",
        }
    },
    edge={
        "S": {
            "from": "A",
            "to": "A",
            "adds": 4,
            "deletes": 0.5,
            "updates": 1,
            "simple": True,
            "target": "active",
        },
        "R": {"from": "A", "to": "A", "adds": 6, "repeat": 1, "source": "popular"},
    },
)


def test_slots_that_are_used_again_carry_nothing_over():
    stream = events(CHURN, 35_000, seed=1)
    check_rules(CHURN, stream)
    pairs = [(event["src"], event["dst"]) for event in stream if event["type"] == "R"]
    new_shares = [len(set(pairs[at : at + 2500])) / 2500 for at in (0, 5000, 10_000)]
    assert max(new_shares) - min(new_shares) < 0.03


def test_memory_stays_the_same_where_deletes_balance_adds():
    setup = Setup(1)
    source = CHURN.start(setup)
    source.skip_to(100_000, lambda _: None)
    early = setup.memory._claimed
    source.skip_to(1_500_000, lambda _: None)
    assert setup.memory._claimed < 1.05 * early


def test_the_stops_count_adds_and_a_shorter_run_is_a_prefix():
    shop = Graph.from_file("shop")
    whole = events(shop, 3000, seed=2)
    by_edges, by_nodes = events(shop, edges=500, seed=2), events(shop, nodes=80, seed=2)
    assert (by_edges, by_nodes) == (whole[: len(by_edges)], whole[: len(by_nodes)])
    assert sum("src" in event and event["op"] == "add" for event in by_edges) == 500
    assert sum("src" not in event and event["op"] == "add" for event in by_nodes) == 80
    assert whole[len(by_nodes)]["type"] not in ("PLACED_BY", "CONTAINS")
    timed = events(shop, rate=100, duration=2, seed=2)
    assert [event["ts"] for event in timed] == list(range(START_MS, START_MS + 2000, 10))


def test_the_order_of_the_tables_changes_nothing():
    social = Graph.from_file("social")
    turned = Graph(node=dict(reversed(social.node.items())), edge=dict(reversed(social.edge.items())))
    assert events(turned, 300, seed=1) == events(social, 300, seed=1)


@pytest.mark.parametrize("batch_size", [3, 65536])
def test_lateness_keeps_each_entitys_events_in_order(batch_size):
    options = {"edges": 1500 if batch_size == 3 else 9000, "seed": 1, "rate": 1000}
    punctual = events(CHURN, **options)
    sent = events(CHURN, late="0.3,4s", duplicates=0.1, batch_size=batch_size, **options)
    once = [event for event, _ in itertools.groupby(sent)]
    assert len(sent) - len(once) == pytest.approx(0.1 * len(once), rel=0.2)
    assert sorted(once, key=lambda event: event["ts"]) == punctual != once

    def by_entity(stream):
        return sorted(stream, key=lambda event: (event["type"], event["id"]))

    assert by_entity(once) == by_entity(punctual)
    assert fold(sent, CHURN) == fold(punctual, CHURN)
    added = {
        event["id"]: at for at, event in enumerate(once) if event["type"] == "A" and event["op"] == "add"
    }
    assert any(at < added[event["src"]] for at, event in enumerate(once) if "src" in event)


@pytest.mark.parametrize("effects", [{}, {"late": "0.2,50ms", "duplicates": 0.1}])
def test_a_resumed_stream_is_the_rest_of_the_whole(effects):
    spec = StreamSpec.from_options({"edges": 600, "seed": 1, "start": START} | effects, model=CHURN)

    def rows(resume):
        pipeline = Pipeline(spec, Playback(batch_size=100), resume)
        batches = list(filter(None, pipeline.begin(None, pipeline.batches())))
        names = ("type", "op", "id", "src", "ts")
        return [
            row for batch in batches for row in zip(*(batch[name] for name in names), strict=True)
        ], pipeline

    (whole, _), (rest, pipeline) = rows(None), rows(Resume(1, START_MS, 333, 0))
    assert rest == whole[333:]
    assert pipeline.nodes(0, 0, False) == len({row for row in whole[:333] if row[:2] == ("A", "add")})


def test_batches_come_by_type_and_the_summary_counts_them(tmp_path):
    options = {"edges": 2000, "seed": 1, "start": START}
    counts = Counter()
    for batch in streamgen.stream(CHURN, batch_size=500, **options):
        for name, records in batch.by_type().items():
            counts.update((name, op) for op in records["op"])
    summary = streamgen.publish(CHURN, to=tmp_path / "a.jsonl", duplicates=0.1, **options)
    assert counts == +Counter(
        {(name, op[:-1]): n for name, ops in summary.types.items() for op, n in ops.items()}
    )
    assert (summary.edges, summary.nodes) == (2000, counts["A", "add"])
    assert (
        summary.events
        == summary.edges + summary.nodes + summary.updates + summary.deletes + summary.duplicates
    )
