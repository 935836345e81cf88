import pytest

import streamgen
from streamgen.loadtest import run
from streamgen.loadtest.consumer import Growth
from tests.loadtest.stand_ins import SlowConsumer, found_near

TPA = streamgen.TPA()


def test_an_offset_is_dated_between_the_samples_around_it():
    growth = Growth(100, now=0)
    for now, end in enumerate([100, 100, 100, 110, 110, 130], 1):
        growth.add(end, now)
    assert [growth.written_at(offset) for offset in (50, 104, 109, 119)] == [0, 3.5, 4, 5.5]


@pytest.fixture
def to(kafka, topic):
    """A topic that holds a few earlier events, so that a consumer can be given it."""
    streamgen.publish(TPA, to=f"kafka://{kafka}/{topic}", edges=5, partitions=1)
    return f"kafka://{kafka}/{topic}"


def test_it_finds_a_consumers_capacity(kafka, topic, to):
    with SlowConsumer(kafka, topic, [topic], capacity=700):
        summary = found_near(
            700, lambda: streamgen.load(TPA, to=to, consumer_group=topic, find_rate=True, rate=400, step=4)
        )
    assert summary.passed and any(step["fell_behind"] == ["the consumer"] for step in summary.steps)


def test_a_slow_consumer_misses_its_thresholds_and_is_followed_to_the_last_event(kafka, topic, to):
    with SlowConsumer(kafka, topic, [topic], capacity=200):
        rules = ["delay<1s", "backlog<100", "delay<60s", "write.errors<=0"]
        summary = streamgen.load(TPA, to=to, consumer_group=topic, rate=1000, edges=600, thresholds=rules)
    assert [each["passed"] for each in summary.thresholds] == [False, False, True, True]
    assert summary.consumer["delay"] > 2 and summary.consumer["backlog"] <= 605
    assert summary.operations["write"]["count"] == 600 and summary.notes == []


def test_a_group_that_commits_nothing_does_not_pass(topic, to, monkeypatch):
    monkeypatch.setattr(run, "_LEAST_CATCH_UP_SECONDS", 0)
    summary = streamgen.load(TPA, to=to, consumer_group="mistyped", edges=100, thresholds="delay<500ms")
    assert not summary.passed and summary.consumer["backlog"] == 100
    assert "mistyped committed no offset" in summary.notes[0]


def test_of_a_typed_graph_only_the_groups_own_topics_count_and_no_transaction_marker(kafka, topic):
    model, to = streamgen.Graph.from_file("payments"), f"kafka://{kafka}/{topic}"
    streamgen.publish(model, to=to, edges=20, partitions=1)
    with SlowConsumer(kafka, topic, [f"{topic}.PAYMENT"], capacity=10_000):
        options = {"rate": 200, "edges": 400, "exactly_once": True, "thresholds": "delay<30s"}
        assert streamgen.load(model, to=to, consumer_group=topic, **options).passed
