import os
import threading
from pathlib import Path

import numpy as np
import pytest

import streamgen
from streamgen import TPA, UsageError
from streamgen.core.memory import MemoryBudget
from streamgen.inputs.initial import load_initial
from streamgen.inputs.options import ReadOptions
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Pipeline, Playback
from tests.support import cli, columns, wait_for

GRAPH = "from,to,time\n70,-5,3\n900,70,1\n70,900,2\n8,8,4\n"
GROWERS = [model for model in streamgen.MODELS.values() if model.takes_initial]


def test_nodes_are_born_in_time_order():
    Path("graph.csv").write_text(GRAPH)
    graph = load_initial("graph.csv", ReadOptions(), MemoryBudget())
    assert (graph.edges, graph.ids.tolist(), graph.births.tolist()) == (4, [900, 70, -5, 8], [0, 0, 2, 3])
    assert (graph.out_degree.tolist(), graph.in_degree.tolist()) == ([1, 2, 0, 1], [1, 1, 1, 1])


@pytest.mark.parametrize("model", GROWERS, ids=lambda model: model.name)
def test_numeric_ids_are_kept_and_new_ones_follow_the_largest(model):
    Path("graph.csv").write_text(GRAPH)
    grown = columns(model(), initial="graph.csv", edges=500, seed=1)
    nodes = set(grown["src"].tolist()) | set(grown["dst"].tolist())
    new = sorted(nodes - {900, 70, -5, 8})
    assert nodes & {900, 70, -5, 8} and new[0] == 901 and new[-1] < 901 + 1000
    assert np.array_equal(grown["id"], np.arange(4, 504))


def test_the_graphs_hub_attracts_the_new_edges():
    Path("star.txt").write_text("".join(f"{leaf} 5000\n" for leaf in range(1000)))
    grown = columns(streamgen.BA(m=1), initial="star.txt", edges=200, seed=1)
    assert 0.25 < np.mean(grown["dst"] == 5000) < 0.6  # it starts with half of all degree


def test_text_ids_get_a_map_and_new_nodes_follow_it():
    words = ["--initial", "-", "--nodes", 4, "--seed", 1, "--format", "edgelist", "--id-map", "who.csv"]
    done = cli("stream", "tpa", *words, input=b"ann bo\nbo cy\n")
    assert Path("who.csv").read_text() == "id,name\n0,ann\n1,bo\n2,cy\n"
    assert max(int(node) for line in done.stdout.splitlines() for node in line.split()[:2]) == 3


def test_an_id_that_leaves_no_room_is_refused_with_a_way_out():
    Path("top.txt").write_text(f"1 {2**63 - 1}\n")
    with pytest.raises(UsageError, match=r"no room.*--text-ids"):
        columns(TPA(), initial="top.txt", edges=5)
    assert len(columns(TPA(), initial="top.txt", edges=5, text_ids=True)["id"]) == 5


def test_a_closed_stream_stops_reading_its_graph_and_lets_go_of_the_file():
    os.mkfifo("endless.csv")
    before = set(threading.enumerate())
    batches = Pipeline(StreamSpec.from_options({"initial": "endless.csv"}, model=TPA()), Playback()).batches()
    next(batches)
    rows = "".join(f"{node},{node // 2}\n" for node in range(1, 100_000)).encode()
    with pytest.raises(BrokenPipeError), open("endless.csv", "wb", buffering=0) as pipe:
        pipe.write(rows)
        batches.close()
        for _ in range(20):  # several blocks
            pipe.write(rows)
    wait_for(lambda: set(threading.enumerate()) <= before, "the model's thread to end")
