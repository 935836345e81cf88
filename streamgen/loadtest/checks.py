"""What a load test refuses before it sends anything."""

import os
from collections.abc import Sequence
from dataclasses import replace

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.files import check_writable
from streamgen.formats.graph_names import Table
from streamgen.kafka.address import KAFKA
from streamgen.loadtest.options import LoadOptions
from streamgen.loadtest.verify import MAX_EVENTS
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.options import RunOptions
from streamgen.sinks.database.connection import Database
from streamgen.sinks.output import make_database

_FIRST_RATE = 1000.0


def check_options(spec: StreamSpec, options: RunOptions, load: LoadOptions) -> None:
    _check_target(options, load)
    _check_files(options, load)
    for flag, asked in (("--verify", load.verify), ("--find-rate", load.find_rate)):
        if asked and (options.checkpoint or options.shard):
            other = "--checkpoint" if options.checkpoint else "--shard"
            raise UsageError(f"{flag} needs the whole stream in one run; leave out {other}")
    if load.verify and options.output.database_options.cypher:
        raise UsageError("--verify knows only the graph of the built-in statements; leave out --cypher")
    if load.verify:
        check_verifiable(spec.edges or 0)
    if load.find_rate:
        _check_search(spec, options, load)
    if (
        spec.duration
        and load.warm_up
        and load.warm_up >= spec.duration
        and options.playback.pace.speed is None
    ):
        raise UsageError(
            "--warm-up takes up the whole --duration, which leaves nothing to measure; shorten it"
        )


def check_verifiable(events: int) -> None:
    if events > MAX_EVENTS:
        raise UsageError(
            f"--verify keeps every event in memory, and takes at most {MAX_EVENTS:,}; ask for fewer"
        )


def check_contents(database: Database, tables: Sequence[Table], after: str | None, verify: bool) -> None:
    """It must hold the backfill that queries will ask about, and nothing that --verify would take for wrong."""
    if not (after or verify):
        return
    held = [table.name for table in tables if table.ends is None and database.holds(table)]
    if after and not held:
        raise UsageError(f"--after {after}: {database.url} does not hold that backfill; load it there first")
    if held and not after:
        raise UsageError(
            f"--verify: {database.url} already holds {held[0]} nodes, which are left as they are. "
            "Use an empty database, or carry on from a backfill with --after"
        )


def searchable(spec: StreamSpec) -> StreamSpec:
    """The stream that a search plays. Its --duration is then the search's own limit, in real time."""
    return replace(spec, duration=None, timing=replace(spec.timing, rate=spec.timing.rate or _FIRST_RATE))


def _check_target(options: RunOptions, load: LoadOptions) -> None:
    to = options.output.to
    if to.startswith(KAFKA):
        if load.read_load.reads or load.verify:
            flag = "--verify" if load.verify else "--reads"
            raise UsageError(f"{flag} is for a database; on Kafka, follow a consumer with --consumer-group")
    elif make_database(options.output) is None:
        raise UsageError(
            f"--to {units.shown(to)}: load needs a system to test: FILE.lbug, which needs no server, "
            "bolt://HOST:PORT, falkor://HOST:PORT/GRAPH or kafka://HOST:PORT/TOPIC"
        )
    elif load.consumer_group:
        raise UsageError("--consumer-group is only for --to kafka://HOST:PORT/TOPIC")


def _check_files(options: RunOptions, load: LoadOptions) -> None:
    if load.report:
        check_writable(load.report, "--report")
    others = {"--to": options.output.to, "--cypher": options.output.database_options.cypher}
    others |= {"--checkpoint": options.checkpoint, "--queries": load.read_load.queries}
    seen = {os.path.realpath(path): flag for flag, path in others.items() if path}
    for flag, path in (("--summary", options.summary), ("--report", load.report)):
        if path and path != os.devnull and (other := seen.setdefault(os.path.realpath(path), flag)) != flag:
            raise UsageError(f"{flag} {path}: that is the file of {other} too; name another")


def _check_search(spec: StreamSpec, options: RunOptions, load: LoadOptions) -> None:
    for flag, rate in (("--rate", spec.timing.rate), ("--reads", load.read_load.reads)):
        if isinstance(rate, str):
            raise UsageError(f"{flag} {rate}: --find-rate starts from a steady rate; give a number")
    if options.playback.pace.speed is not None:
        raise UsageError("--find-rate sets the speed itself; leave out --speed")
    if options.output.kafka.record_time == "event":
        raise UsageError(
            "--find-rate lets event time run ahead of the broker's; leave out --record-time event"
        )
    if spec.duration and spec.duration < 2 * load.step:
        raise UsageError(
            "--duration limits the whole search, and leaves no room for its steps; raise it or lower --step"
        )
