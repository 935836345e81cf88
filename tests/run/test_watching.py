"""A run as others see it: events when they are due, the summary file and the metrics."""

import json
import os
import select
import signal
import socket
import time
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

import streamgen
from streamgen import TPA, UsageError
from streamgen.sinks.file import FileSink
from tests.local_servers import free_port
from tests.support import launch


def test_slow_events_are_flushed_one_by_one():
    """The next event is a day away, so the first would never come if anything waited for more."""
    with launch("stream", "tpa", "--rate", "0.00001", env=os.environ | {"PYTHONUNBUFFERED": ""}) as process:
        assert select.select([process.stdout], [], [], 120)[0]
        assert json.loads(process.stdout.readline())["id"] == 0
        process.kill()


def test_no_event_is_early():
    with launch("stream", "tpa", "--rate", "8", "--duration", "1h") as process:
        for expected in range(4):
            event = json.loads(process.stdout.readline())
            assert event["id"] == expected
            assert time.time() * 1000 >= event["ts"] - 1
        process.kill()


def test_a_failing_test_ends_the_command_that_it_launched():
    with pytest.raises(ZeroDivisionError), launch("stream", "tpa", "--rate", "0.00001") as process:
        raise ZeroDivisionError
    assert process.returncode == -signal.SIGKILL


@pytest.mark.parametrize("timing", [{}, {"rate": "1k"}, {"start": "now"}])
def test_a_slow_set_up_does_not_leave_event_time_behind(timing, tmp_path, monkeypatch):
    begin, ready = FileSink.begin, []

    def slowly(sink, beginning):
        time.sleep(0.05)
        begin(sink, beginning)
        ready.append(time.time_ns() // 10**6)

    monkeypatch.setattr(FileSink, "begin", slowly)
    files = {"to": tmp_path / "a.jsonl", "checkpoint": tmp_path / "progress"}
    streamgen.publish(TPA(), edges=50, batch_size=7, **files, **timing)
    times = [json.loads(line)["ts"] for line in files["to"].read_text().splitlines()]
    assert ready[0] <= json.loads(files["checkpoint"].read_text())["start"] <= times[0]
    assert times == sorted(times)


def test_the_summary_counts_what_was_written(tmp_path):
    options = {"edges": 5000, "rate": "1k", "speed": "max", "ttl": "1s", "late": "0.1,1s", "duplicates": 0.05}
    streamgen.publish(TPA(), seed=1, to=tmp_path / "a.jsonl", summary=tmp_path / "summary.json", **options)
    lines = (tmp_path / "a.jsonl").read_text().splitlines()
    events = [json.loads(line) for line in set(lines)]
    expected = {
        "outcome": "finished",
        "edges": 5000,
        "deletes": sum(event["op"] == "delete" for event in events),
        "duplicates": len(lines) - len(events),
        "events": len(lines),
        "nodes": max(event["src"] for event in events) + 1,
        "first_ts": min(event["ts"] for event in events),
        "last_ts": max(event["ts"] for event in events),
    }
    assert json.loads((tmp_path / "summary.json").read_text()).items() >= expected.items()


def test_metrics_are_served_on_loopback():
    port = free_port()
    with launch("stream", "tpa", "--rate", "50", "--metrics-port", port) as process:
        for _ in range(5):
            process.stdout.readline()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        page = direct.open(f"http://127.0.0.1:{port}/metrics").read().decode()
        with socket.socket() as other:
            other.bind(("127.0.0.2", port))  # would be taken if the server listened on every address
        process.kill()
    samples = {
        sample.name: sample.value
        for family in text_string_to_metric_families(page)
        for sample in family.samples
    }
    assert samples["streamgen_edges_total"] >= 4
    assert samples["streamgen_sink_bytes"] > 0
    assert "streamgen_lag_seconds" in samples


def test_a_metrics_port_in_use_is_a_clear_error():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(UsageError, match="--metrics-port"):
        streamgen.publish(TPA(), edges=1, to="/dev/null", metrics_port=taken.getsockname()[1])
