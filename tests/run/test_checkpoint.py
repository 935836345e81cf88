import json
import random
import signal
import time
from functools import partial

import pytest

import streamgen
from streamgen import GNM, TPA, Graph, Krapivsky, UsageError
from streamgen.core.units import iso_time
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Pipeline, Playback, Resume
from tests.support import START, START_MS, cli, launch, wait_for

EFFECTS = {"ttl": "50ms", "late": "0.2,30ms", "duplicates": 0.1, "properties": "w=normal:0,1"}


def position(checkpoint):
    return json.loads(checkpoint.read_text())["position"] if checkpoint.exists() else -1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extension", "effects"), [("avro", "--ttl 1s --late 0.1,1s --duplicates 0.01"), ("csv", "")]
)
def test_a_killed_run_ends_up_byte_for_byte_the_same(extension, effects, tmp_path):
    path, checkpoint, calm = (
        tmp_path / f"edges.{extension}",
        tmp_path / "progress",
        tmp_path / f"calm.{extension}",
    )
    words = ["stream", "tpa", "--edges", "5M", "--rate", "33k", "--arrivals", "poisson", *effects.split()]
    rng = random.Random(1)
    for number in (signal.SIGKILL, signal.SIGTERM, signal.SIGKILL):
        before = position(checkpoint)
        with launch(*words, "--to", path, "--checkpoint", checkpoint) as process:
            wait_for(lambda before=before: position(checkpoint) > before, "progress")
            time.sleep(rng.random() / 3)
            process.send_signal(number)
    assert "resuming after" in cli(*words, "--to", path, "--checkpoint", checkpoint, "--speed", "max").stderr
    stored = json.loads(checkpoint.read_text())
    same = ["--seed", stored["seed"], "--start", iso_time(stored["start"])]
    cli(*words, *same, "--to", calm, "--speed", "max")
    assert "finished earlier" in cli(*words, "--to", path, "--checkpoint", checkpoint).stderr
    assert path.read_bytes() == calm.read_bytes()


def rows(pipeline):
    batches = filter(None, pipeline.begin(None, pipeline.batches()))
    return [
        row for batch in batches for row in zip(*(batch[field.name] for field in batch.fields), strict=True)
    ]


@pytest.mark.parametrize(
    "options", [{}, {"rate": "sine:9k,9k,1s", "arrivals": "poisson"}, {"rate": "5k"} | EFFECTS]
)
@pytest.mark.parametrize("sent", [0, 1, 777, 1000])
def test_a_resumed_stream_is_the_rest_of_the_whole(options, sent):
    spec = StreamSpec.from_options({"edges": 1000, "seed": 1, "start": START} | options, model=TPA())
    playback = Playback(batch_size=100)
    assert (
        rows(Pipeline(spec, playback, Resume(1, START_MS, sent, 0))) == rows(Pipeline(spec, playback))[sent:]
    )


def test_resuming_makes_no_burst():
    spec = StreamSpec.from_options({"rate": 1, "seed": 1}, model=TPA())
    pipeline = Pipeline(spec, Playback(), Resume(1, 0, 500, 0))
    first = next(filter(None, pipeline.begin(None, pipeline.batches())))
    pacer = pipeline.time.pacer(first)
    assert first.ts[0] == 500_000
    assert pacer.release(first.due, pacer.deadline(first.due[0]) + 0.001)[0] == 1
    assert abs(pacer.deadline(first.due[0]) - time.monotonic()) < 30


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """The options of a run whose checkpoint stands at its last event, but does not say that it finished."""
    options = {
        "edges": 100,
        "seed": 1,
        "start": START,
        "to": tmp_path / "a.csv",
        "checkpoint": tmp_path / "progress",
    }
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("streamgen.sinks.file.FileSink.close", lambda self: 1 / 0)
        streamgen.publish(TPA(), **options)
    return options


def test_a_crash_at_the_very_end_is_resumed(interrupted):
    before = interrupted["to"].read_bytes()
    interrupted["to"].write_bytes(before + b"5,3,18")
    summary = streamgen.publish(TPA(), **interrupted)
    assert (summary.outcome, summary.resumed_at, summary.edges) == ("finished", 100, 0)
    assert interrupted["to"].read_bytes() == before


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [
        (TPA(alpha=3), {}, "alpha"),
        (TPA(), {"seed": 2}, "seed is 1, not 2"),
        (TPA(), {"format": "jsonl"}, "format"),
        (TPA(), {"ttl": 5}, "ttl"),
    ],
)
def test_another_streams_checkpoint_is_refused(model, change, message, interrupted):
    before = interrupted["checkpoint"].read_bytes(), interrupted["to"].read_bytes()
    with pytest.raises(UsageError, match=f"another stream.*{message}"):
        streamgen.publish(model, **interrupted | change)
    assert (interrupted["checkpoint"].read_bytes(), interrupted["to"].read_bytes()) == before


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:50], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1]", "damaged"),
        (lambda text: text.replace('"position": 100', '"position": 10'), "damaged"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "later streamgen"),
    ],
)
def test_a_damaged_checkpoint_is_refused_and_left(damage, message, interrupted):
    damaged = damage(interrupted["checkpoint"].read_text())
    interrupted["checkpoint"].write_text(damaged)
    with pytest.raises(UsageError, match=message):
        streamgen.publish(TPA(), **interrupted)
    assert interrupted["checkpoint"].read_text() == damaged


def test_a_sink_that_refuses_to_begin_leaves_no_checkpoint(tmp_path, monkeypatch):
    def refuse(sink, beginning):
        raise UsageError("not with these options")

    monkeypatch.setattr("streamgen.sinks.file.FileSink.begin", refuse)
    with pytest.raises(UsageError, match="not with these"):
        streamgen.publish(TPA(), edges=5, to=tmp_path / "a.csv", checkpoint=tmp_path / "progress")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("content", ["short\n", "another file\n" * 1000])
def test_a_file_that_is_not_the_checkpoints_is_left_alone(content, interrupted):
    interrupted["to"].write_text(content)
    with pytest.raises(UsageError, match="not the file"):
        streamgen.publish(TPA(), **interrupted)
    assert interrupted["to"].read_text() == content


@pytest.mark.parametrize(
    ("options", "message"), [({"format": "parquet"}, "Parquet"), ({"ttl": "1s"}, "add --rate")]
)
def test_what_cannot_be_resumed_is_refused_at_the_start(options, message, tmp_path):
    with pytest.raises(UsageError, match=message):
        streamgen.publish(TPA(), edges=5, to=tmp_path / "out", checkpoint=tmp_path / "progress", **options)
    assert not list(tmp_path.iterdir())


def powered(power):
    return lambda degree, fitness: degree**power + fitness


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (lambda: GNM(nodes=100, edges=500), lambda: GNM(nodes=100, edges=700), "edges is 500, not 700"),
        (
            lambda: Krapivsky(preference=powered(0.5)),
            lambda: Krapivsky(preference=powered(0.6)),
            "preference has changed",
        ),
        (lambda: Graph.from_file("shop"), lambda: Graph.from_file("social"), "other node types"),
    ],
    ids=["gnm", "lambda", "graph"],
)
def test_a_checkpoint_of_another_model_is_refused(first, second, message, tmp_path):
    options = {"edges": 100, "seed": 1, "to": tmp_path / "a.jsonl", "checkpoint": tmp_path / "progress"}
    streamgen.publish(first(), **options)
    with pytest.raises(UsageError, match=message):
        streamgen.publish(second(), **options)


def test_a_checkpoint_notices_another_starting_graph_backfill_or_faker(tmp_path, monkeypatch):
    def changes(name, change, **options):
        options |= {"edges": 10, "to": tmp_path / f"{name}.csv", "checkpoint": tmp_path / name}
        streamgen.publish(TPA(), **options)
        assert streamgen.publish(TPA(), **options).resumed_at == 10
        change()
        with pytest.raises(UsageError, match=f"whose {name}"):
            streamgen.publish(TPA(), **options)

    def backfill(edges):
        streamgen.backfill.write(
            TPA(), edges=edges, seed=1, start=START, out=tmp_path / "out", overwrite=True
        )

    (graph := tmp_path / "graph.csv").write_text("src,dst\n0,1\n1,2\n")
    changes("starting graph", lambda: graph.write_text("src,dst\n0,1\n0,2\n"), initial=graph)
    backfill(20)
    changes("backfill", lambda: backfill(30), after=tmp_path / "out")
    older = partial(monkeypatch.setattr, "streamgen.effects.properties.faker_version", lambda: "1.0")
    changes("version of faker", older, properties="city=faker:city")
