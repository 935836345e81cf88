import numpy as np
import pytest

from streamgen.core.recorder import Recorder


def counts(results):
    return results.succeeded, results.failed, results.unfinished


def test_every_attempt_is_a_result_in_the_window_where_it_was_due():
    recorder = Recorder()
    writes, reads = recorder.attempts("write"), recorder.attempts("read")
    writes.begin(np.array([10.1, 10.2, 11.5]))
    writes.begin(np.array([11.75, 12.0]))
    reads.begin(np.array([10.0]))
    writes.end(2, now=10.5)
    writes.end(2, now=13.0, failed=True)

    assert counts(recorder.total("write")) == (2, 2, 1)
    assert counts(recorder.total("read")) == (0, 0, 1)
    assert recorder.total("write").latencies.longest == 1.5
    assert recorder.total("write", now=20.0).latencies.longest == 8
    windows = recorder.windows("write", now=20.0)
    assert {opens: counts(each) for opens, each in windows.items()} == {
        10: (2, 0, 0),
        11: (0, 2, 0),
        12: (0, 0, 1),
    }
    assert [each.latencies.longest for each in windows.values()] == pytest.approx([0.4, 1.5, 8])


def test_a_long_run_gets_wider_windows_and_loses_nothing():
    recorder = Recorder()
    attempts = recorder.attempts("write")
    for first in range(0, 3000, 100):
        attempts.begin(np.arange(first, first + 100.0))
        attempts.end(100, now=first + 100)
    windows = recorder.windows("write", now=3000)
    assert list(windows) == list(range(0, 3000, 8))
    assert {each.succeeded for each in windows.values()} == {8}


def test_a_span_has_only_what_was_due_after_its_start():
    recorder = Recorder()
    recorder.align(10.25, 0.5)
    span = recorder.open_span(11.0)
    recorder.record("read", np.array([11.5, 10.5]), np.array([11.6, 12.5]))
    recorder.record("read", np.array([11.25]), np.array([12.0]), failed=True)
    recorder.attempts("read").begin(np.array([10.75, 12.0]))

    assert counts(recorder.total("read", 13.0)) == (2, 1, 2)
    assert counts(recorder.total("read", 13.0, span)) == (1, 1, 1)
    assert recorder.total("read", 13.0, span).latencies.longest == 1
    assert recorder.progress("read", 13.0) == (2, 2.25)
    assert recorder.completions("read") == {11.25: 1, 12.25: 1}
