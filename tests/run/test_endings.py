"""However a run ends, its summary is true and nothing of it goes on."""

import json
import os
import signal
import threading
import time

import fastavro
import pytest

import streamgen
from streamgen import TPA
from streamgen.models.base import Source
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Pipeline, Playback, Resume
from streamgen.run.options import RunOptions
from streamgen.run.runner import Run
from streamgen.sinks.file import FileSink
from tests.support import START, launch, wait_for


@pytest.fixture
def files(tmp_path):
    return {"to": tmp_path / "a.avro", "summary": tmp_path / "summary.json"}


def on_third_call(monkeypatch, owner, name, action):
    method, calls = getattr(owner, name), []

    def patched(*arguments):
        calls.append(1)
        if len(calls) == 3:
            action()
        return method(*arguments)

    monkeypatch.setattr(owner, name, patched)


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("owner", "name", "action", "raised", "outcome"),
    [
        (FileSink, "write", lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt, "interrupted"),
        (FileSink, "write", interrupt, KeyboardInterrupt, "interrupted"),
        (Source, "times", lambda: 1 / 0, ZeroDivisionError, "failed"),
    ],
    ids=["Ctrl-C in a write", "KeyboardInterrupt in a write", "a bug in the model"],
)
def test_what_the_summary_counts_is_in_the_file(owner, name, action, raised, outcome, files, monkeypatch):
    on_third_call(monkeypatch, owner, name, action)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(raised):
        streamgen.publish(TPA(), seed=1, start=START, batch_size=100, **files)
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    summary = json.loads(files["summary"].read_text())
    with files["to"].open("rb") as file:
        assert (summary["outcome"], summary["events"]) == (outcome, len(list(fastavro.reader(file))))
    assert summary["events"] > 0


def test_an_unexpected_failure_of_the_sink_is_told(files, monkeypatch):
    on_third_call(monkeypatch, FileSink, "write", lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        streamgen.publish(TPA(), batch_size=100, **files)
    summary = json.loads(files["summary"].read_text())
    assert (summary["outcome"], summary["error"]) == ("failed", "ZeroDivisionError('division by zero')")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_signal_before_the_first_event_leaves_no_old_summary(number, tmp_path):
    summary = tmp_path / "summary.json"
    summary.write_text('{"outcome": "finished"}')
    os.mkfifo(tmp_path / "silent")
    default_hangup = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    with launch("replay", tmp_path / "silent", "--summary", summary, **default_hangup) as process:
        wait_for(lambda: not summary.exists(), "the run to begin")
        process.send_signal(number)
    if number != signal.SIGKILL:
        assert json.loads(summary.read_text()).items() >= {"outcome": "interrupted", "events": 0}.items()
    assert summary.exists() == (number != signal.SIGKILL)


@pytest.mark.parametrize("blocked", ["write", "acknowledgement"])
def test_lag_rises_while_the_other_end_is_frozen(blocked, monkeypatch):
    thaw = threading.Event()
    if blocked == "write":
        on_third_call(monkeypatch, FileSink, "write", thaw.wait)
    else:
        monkeypatch.setattr(
            FileSink, "unacknowledged", lambda sink: 0 if thaw.is_set() else run._tally.events
        )
    run = Run(
        StreamSpec.from_options({"rate": 100}, model=TPA()), RunOptions.from_options({"to": os.devnull})
    )
    thread = threading.Thread(target=run.execute, daemon=True)
    thread.start()
    try:
        wait_for(lambda: run.summary().lag_seconds > 0.7, "the lag to rise", seconds=60)
        assert run.summary().max_lag_seconds > 0.7
        if blocked == "write":
            assert run.recorder.total("write", time.monotonic()).unfinished >= 30
        thaw.set()
        wait_for(lambda: run.summary().lag_seconds < 0.3, "the stream to catch up", seconds=60)
    finally:
        thaw.set()
        run.drain()
        thread.join()
    assert run.summary().max_lag_seconds > 0.7


def test_a_closed_stream_stops_regenerating():
    before = set(threading.enumerate())
    pipeline = Pipeline(StreamSpec(model=streamgen.Price(), seed=1), Playback(), Resume(1, 0, 10**9, 0))
    batches = pipeline.batches()
    while not pipeline.regenerated:
        next(batches)
    batches.close()
    wait_for(lambda: set(threading.enumerate()) <= before, "the model's thread to end", seconds=20)
    assert pipeline.regenerated < 10**8
