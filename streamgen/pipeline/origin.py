"""Where a stream begins: at the model's first edge, after a backfill, or on a user's graph."""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from streamgen.backfill.history import pairs_between
from streamgen.backfill.manifest import Manifest, load_manifest
from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import Longs
from streamgen.core.memory import MemoryBudget
from streamgen.core.seeds import draw_seed
from streamgen.models.base import Model
from streamgen.models.graph.model import Graph
from streamgen.models.initial import InitialGraph
from streamgen.models.ranged.base import CountedSource
from streamgen.models.registry import model_from_json
from streamgen.pipeline.spec import StreamSpec

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Origin:
    model: Model  # with every option decided; see Model.settle
    seed: int
    # Events of the model's own sequence that have been delivered already, and the adds of edges among them.
    skip: int = 0
    edges: int = 0
    load_graph: Callable[[MemoryBudget], InitialGraph] | None = None
    # Epoch milliseconds that the stream may not start before.
    not_before: int | None = None
    fingerprint: str | None = None  # of the backfill
    # The ids that the backfill's planted edges took, by the name of their type, which is "" if there are none.
    planted: Mapping[str, int] = field(default_factory=dict)


def build_model(model: type[Model], given: Mapping[str, Any], after: str | None) -> Model:
    """The model for the options that a user gave. With --after, the others come from the backfill."""
    if after and issubclass(model, Graph) and given:
        return model.from_options(given)  # a file is a whole graph, which `find_origin` compares
    if after:
        manifest = load_manifest(after, "--after")
        if manifest.history.model.name == model.name:
            return model.from_options(_inherited(manifest, given, after))
    return model.from_options(given)


def find_origin(spec: StreamSpec, seed: int | None) -> Origin:
    """`seed` is the spec's, or a checkpoint's."""
    if spec.grow_from.after:
        manifest = load_manifest(spec.grow_from.after, "--after")
        origin = _after_backfill(spec, seed, manifest, spec.grow_from.after)
        return replace(origin, fingerprint=manifest.history.digest())
    seed = draw_seed() if seed is None else seed
    load_graph = None
    if spec.grow_from.initial:
        if not spec.model.takes_initial:
            raise UsageError(
                f"--initial: {spec.model.name} cannot grow from another graph; try tpa or krapivsky"
            )
        from streamgen.inputs.initial import load_initial

        reading = spec.grow_from.reading
        if spec.model.to_options().get(
            "bipartite"
        ):  # the model's flag hides the reader's, and stands for both
            reading = replace(reading, bipartite=True)
        load_graph = partial(load_initial, spec.grow_from.initial, reading)
    return Origin(spec.model.settle(seed, spec.edges, spec.nodes), seed, load_graph=load_graph)


def _after_backfill(spec: StreamSpec, seed: int | None, manifest: Manifest, after: str) -> Origin:
    history, model = manifest.history, spec.model
    manifest.check_libraries(f"--after {after}")
    if spec.nodes is not None and spec.nodes <= manifest.nodes:
        raise UsageError(f"--nodes {spec.nodes}: the backfill has {manifest.nodes:,} already; ask for more")
    if history.properties and history.properties != spec.effects.extra.properties:
        flags = " ".join(f"--property {each}" for each in history.properties)
        log.warning("the backfill has other fields than this stream; it was made with %s", flags)
    if model.name == history.model.name:
        return _same_sequence(spec, seed, manifest, after)
    if not model.takes_initial or history.model.record_types():
        raise UsageError(
            f"--after {after}: {model.name} cannot grow from a backfill of {history.model.name}; "
            f"use {history.model.name} itself" + ", tpa or krapivsky" * (not history.model.record_types())
        )
    if not history.edges:
        raise UsageError(f"--after {after}: the backfill has no edges to grow from")
    seed = history.seed if seed is None else seed
    settled = model.settle(seed, spec.edges, spec.nodes)
    return Origin(settled, seed, load_graph=partial(_scan, manifest), not_before=history.end)


def _same_sequence(spec: StreamSpec, seed: int | None, manifest: Manifest, after: str) -> Origin:
    history = manifest.history.unplanted
    if seed not in (None, history.seed):
        raise UsageError(f"--seed {seed}: the backfill in {after} has the seed {history.seed}; leave it out")
    if spec.model.record_types() and spec.model != history.model:
        raise UsageError(
            f"--after {after}: the backfill is of another graph; leave the file out to carry on with that"
        )
    options = _inherited(manifest, spec.model.changed(), after)
    if "edges" in options:
        options["edges"] += history.edges
    elif not spec.model.grows:
        source = history.source()
        if isinstance(source, CountedSource) and source.total == history.edges:
            raise UsageError(
                f"--after {after}: it holds every edge of this {spec.model.name} graph; "
                "grow it with another model, such as tpa"
            )
    all_edges = None if spec.edges is None else history.edges + spec.edges
    model = spec.model.from_options(options).settle(history.seed, all_edges, spec.nodes)
    planted = manifest.history.planted.counts if manifest.history.planted else {}
    return Origin(model, history.seed, history.events, history.edges, not_before=history.end, planted=planted)


def _inherited(manifest: Manifest, given: Mapping[str, Any], after: str) -> dict[str, Any]:
    """The backfill's options, which the given ones may only repeat. A model's own `edges` counts new ones."""
    model = manifest.history.model
    # Either form may be repeated: --avg-degree as it was asked for, or the --alpha that it found.
    asked, options = model_from_json(manifest.spec["model"]).to_options(), model.to_options()
    options.pop("edges", None)
    for name, value in given.items():
        option = model.options()[name]
        if name == "edges":
            options[name] = value
        elif option.parsed(value) not in (options[name], asked[name]):
            raise UsageError(
                f"{option.flag} {units.shown(value)}: the backfill in {after} has {units.shown(options[name])}; "
                "leave it out to carry on with that"
            )
    return options


def _scan(manifest: Manifest, memory: MemoryBudget) -> InitialGraph:
    """Making the edges again is quicker than reading them, and works where they went to Kafka."""
    history = manifest.history

    def chunks() -> Iterator[tuple[Longs, Longs]]:
        source = history.source(MemoryBudget(memory.limit))
        for _, src, dst in pairs_between(source, 0, history.edges):
            memory.check_open()
            yield src, dst

    log.info(f"counting the degrees of the backfill's {history.edges:,} edges")
    return InitialGraph.scan(chunks, manifest.nodes, memory)
