"""The options of a backfill."""

import json
from dataclasses import dataclass
from typing import Any, ClassVar

from streamgen.backfill.loaders.base import BulkLayout, TypedLayout
from streamgen.backfill.loaders.options import LayoutOptions
from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import EDGE_FIELDS
from streamgen.core.seeds import parse_seed
from streamgen.core.spec import Spec, group, option
from streamgen.core.waiting import wait_option
from streamgen.effects.options import Properties
from streamgen.effects.properties import property_fields
from streamgen.formats.options import FormatOptions, check_format
from streamgen.kafka.address import KAFKA
from streamgen.models.base import Model
from streamgen.models.copy.model import Copy
from streamgen.planting.checks import checked_plants
from streamgen.planting.options import Planting, TruthOptions
from streamgen.sinks.kafka.options import KafkaOptions
from streamgen.sinks.output import Output, parse_destination


def _parse_topic(value: Any) -> str:
    if not parse_destination(value).startswith(KAFKA):
        raise ValueError("expected kafka://HOST:PORT/TOPIC; for files, give --out DIR")
    return value


@dataclass(frozen=True, kw_only=True)
class Span(Spec):
    heading: ClassVar[str] = "Time"

    start: str | None = option(
        None, units.instant, "Time of the first edge, in ISO 8601. By default 30 days before --end.", "TIME"
    )
    end: str | None = option(
        None, units.instant, "Time of the last edge. By default now, or 30 days after --start.", "TIME"
    )


@dataclass(frozen=True, kw_only=True)
class Destination(Spec):
    heading: ClassVar[str] = "Output"

    out: str | None = option(
        None, units.text, "The directory for the shards and the manifest. With --to, for the manifest.", "DIR"
    )
    to: str | None = option(None, _parse_topic, "Send the edges to kafka://HOST:PORT/TOPIC instead.", "URL")
    shard_edges: int = option(
        10_000_000, units.count(1), "Edges in each shard; for a typed graph, events.", "N"
    )
    overwrite: bool = option(False, units.switch, "Replace the backfill that the directory holds.")
    wait: float | None = wait_option()
    formats: FormatOptions = group(FormatOptions)
    layouts: LayoutOptions = group(LayoutOptions)
    kafka: KafkaOptions = group(KafkaOptions)

    def check(self) -> None:
        if not self.out and not self.to:
            raise UsageError("give --out DIR for files, or --to kafka://HOST:PORT/TOPIC")
        if self.out == "-":
            raise UsageError("--out -: a backfill is a directory; for stdout, use streamgen stream")
        if self.to and self.layouts.layout:
            raise UsageError(f"--layout {self.layouts.layout} writes files; drop --to")
        if self.kafka.exactly_once:
            raise UsageError("--exactly-once is only for streamgen stream; a backfill sends at least once")
        self.sink_options()

    def sink_options(self) -> Output:
        return Output(to=self.to or "-", formats=self.formats, kafka=self.kafka)


@dataclass(frozen=True, kw_only=True)
class Parallelism(Spec):
    """How the work is shared. None of it changes a byte of the output."""

    heading: ClassVar[str] = "Running"

    workers: int | None = option(
        None, units.count(1, 1024), "Threads in each process. By default one a core, or 1 under MPI.", "N"
    )
    max_memory: int | None = option(
        None,
        units.size,
        "The most memory for each process. By default the ranks share 80% of the host's.",
        "SIZE",
    )


@dataclass(frozen=True, kw_only=True)
class Partitioning(Spec):
    heading: ClassVar[str] = "Running"

    partition: str = option(
        "rrp",
        units.choice("rrp", "scp", "lcp"),
        "How ranks share the nodes with --simple: round robin, equal runs, or runs that grow linearly.",
        "rrp|scp|lcp",
    )
    segment_edges: int | None = option(
        None,
        units.count(1, 10**9),  # twice this many words must fit the 32-bit counts of MPI 3
        "Edges that the ranks resolve together with --simple. By default 131,072 for each rank.",
        "N",
    )


@dataclass(frozen=True, kw_only=True)
class BackfillSpec(Spec):
    heading: ClassVar[str] = "Backfill"

    model: Model
    edges: int | None = option(None, units.count(1), "Stop after this many edges: 500, 10k, 1.5M, 1e9.", "N")
    nodes: int | None = option(None, units.count(1), "Stop when the graph has this many nodes.", "N")
    seed: int | None = option(None, parse_seed, "With none, one is drawn and printed.", "N")
    span: Span = group(Span)
    extra: Properties = group(Properties)
    planting: Planting = group(Planting)
    patterns: TruthOptions = group(TruthOptions)
    destination: Destination = group(Destination)
    parallelism: Parallelism = group(Parallelism)
    partitioning: Partitioning = group(Partitioning)

    def check(self) -> None:
        if not isinstance(self.model, Model):
            raise UsageError(f"expected a model, such as streamgen.Copy(), not {units.shown(self.model)}")
        if self.nodes is not None and not self.model.grows:
            raise UsageError(f"--nodes cannot stop {self.model.name}, whose nodes do not grow; use --edges")
        if self.model.grows and self.nodes is None and self.edges is None:
            raise UsageError(f"{self.model.name} never ends by itself; give --nodes or --edges")
        if (given := self.partitioning.changed()) and not self.exchanges_slots:
            raise UsageError(f"{self.options()[next(iter(given))].flag} is only for copy --simple")
        types = self.model.record_types()
        if types and self.extra.properties:
            raise UsageError(
                "--property is not for a typed graph; give a type properties in the graph's file"
            )
        checked_plants(self.planting, self.model, self.extra.properties)
        self.patterns.check_against(self.planting)
        if self.format and not self.destination.layouts.layout:
            fields = property_fields(self.extra.properties) + tuple(f for type in types for f in type.fields)
            check_format(self.format, self.destination.formats.codec, fields)

    @property
    def exchanges_slots(self) -> bool:
        """Whether ranks would need each other's edges to make their own."""
        return isinstance(self.model, Copy) and self.model.simple

    @property
    def typed_bulk(self) -> TypedLayout | None:
        formats, types = self.destination.formats, self.model.record_types()
        return self.destination.layouts.typed_bulk(types, formats.format, formats.codec) if types else None

    @property
    def bulk(self) -> BulkLayout | None:
        if self.model.record_types():
            return None
        formats = self.destination.formats
        fields = EDGE_FIELDS + property_fields(self.extra.properties)
        return self.destination.layouts.bulk(fields, formats.format, formats.codec)

    @property
    def format(self) -> str | None:
        """Of the shards, if there are any."""
        if self.destination.to:
            return None
        return (
            bulk.format
            if (bulk := self.bulk or self.typed_bulk)
            else self.destination.formats.format or "avro"
        )

    def identity(self) -> dict[str, Any]:
        """What decides the output, apart from the seed and the times, as it reads back from a manifest."""
        destination = self.destination
        identity = {
            "model": self.model.to_json(),
            "nodes": self.nodes,
            "edges": self.edges,
            "properties": self.extra.properties,
            "shard_edges": destination.shard_edges,
            "format": self.format,
            **self.planting.changed(),
            **destination.layouts.changed(),
            **(destination.sink_options().identity() if destination.to else destination.formats.changed()),
        }
        return json.loads(json.dumps(identity))
