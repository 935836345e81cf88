"""One broker is killed under several producers at once, since starting it again takes a while."""

import json
import re
from types import SimpleNamespace

import pytest

from tests.local_servers import end_with_parent
from tests.sinks.kafka.support import CLIENTS, command, ended, expected, records, wait_for_more
from tests.support import START, launch, wait_for

PATIENT = ["-X", "delivery.timeout.ms=300000"]
KINDS = {
    "patient": PATIENT,
    "tiny-queue": [*PATIENT, "-X", "queue.buffering.max.messages=50"],
    "patient-transactions": [*PATIENT, "--exactly-once"],
    "impatient": ["-X", "delivery.timeout.ms=5000"],
    "impatient-tiny-queue": ["-X", "delivery.timeout.ms=5000", "-X", "queue.buffering.max.messages=50"],
    "impatient-transactions": ["-X", "delivery.timeout.ms=5000", "--exactly-once"],
    "terminated": PATIENT,
    "terminated-transactions": [*PATIENT, "--exactly-once"],
}
RUNS = {
    f"{kind}-{client}": [*words, "--kafka-client", client]
    for kind, words in KINDS.items()
    for client in CLIENTS
}
SURVIVORS = [name for name in RUNS if name.startswith(("patient", "tiny-queue"))]
QUITTERS = [name for name in RUNS if name not in SURVIVORS]


@pytest.fixture(scope="module")
def outage(own_broker, tmp_path_factory):
    folder, bootstrap = tmp_path_factory.mktemp("outage"), own_broker.bootstrap
    runs, outcomes = {}, {}

    def finish(name):
        status, stderr = ended(runs[name])
        summary = json.loads((folder / name).read_text())
        outcomes[name] = SimpleNamespace(
            status=status, stderr=stderr, events=summary["events"], **summary["sink"]
        )

    try:
        for name, words in RUNS.items():
            paced = ["--rate", 200, "--start", START, "--summary", folder / name]
            runs[name] = launch(*command(bootstrap, name, *paced, *words), preexec_fn=end_with_parent)
        for name, run in runs.items():
            wait_for_more(bootstrap, name, run, 10)
        own_broker.kill()
        for name in QUITTERS:
            if name.startswith("terminated"):
                wait_for(lambda run=runs[name]: b"does not answer" in run.stderr.readline(), "the warning")
                runs[name].terminate()
        for name in QUITTERS:
            finish(name)
        own_broker.start()
        for name in SURVIVORS:
            wait_for_more(bootstrap, name, runs[name], 200)
            runs[name].terminate()
            finish(name)
        yield outcomes
    finally:
        for run in runs.values():
            run.kill()


@pytest.mark.parametrize("name", SURVIVORS)
def test_a_restart_loses_and_repeats_nothing(outage, own_broker, name):
    run = outage[name]
    assert (run.status, run.delivered) == (143, run.events), run.stderr
    assert "does not answer" in run.stderr
    assert records(own_broker.bootstrap, name) == expected(run.events, rate=200)


@pytest.mark.parametrize("name", QUITTERS)
def test_a_broker_that_stays_away_gives_the_true_count(outage, own_broker, name):
    run = outage[name]
    assert run.status == 1
    told = re.search(r"error: ([0-9,]+) of ([0-9,]+) events were not delivered", run.stderr)
    assert [int(count.replace(",", "")) for count in told.groups()] == [run.undelivered, run.events]
    assert run.delivered + run.undelivered == run.events
    held = [record["id"] for record in records(own_broker.bootstrap, name)]
    assert held == list(range(len(held)))
    # The broker may have stored its last request and died before it could say so.
    assert run.delivered <= len(held) <= min(run.events, run.delivered + 200)
    assert run.undelivered > 0
