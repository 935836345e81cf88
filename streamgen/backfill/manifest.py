"""manifest.json: what a finished backfill holds, and all that is needed to make it again or carry it on."""

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any, Self

from streamgen.backfill.history import History
from streamgen.backfill.planted import Planted
from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.events import Field
from streamgen.core.seeds import parse_seed
from streamgen.effects.properties import parse_properties
from streamgen.formats.options import FORMATS
from streamgen.models.registry import model_from_json

MANIFEST = "manifest.json"
# Stands in for the manifest, with no shards, until the last one is written.
UNFINISHED = "unfinished.json"
VERSION = 1
MAX_SHARDS = 1_000_000
_MAX_BYTES = 256 * MAX_SHARDS


@dataclass(frozen=True)
class Shard:
    path: str  # relative to the backfill's directory
    first_id: int
    edges: int
    bytes: int
    sha256: str
    # In a typed graph, the type of its records. `edges` then counts those, and `first_id` is a position.
    type: str | None = None

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        path = PurePosixPath(units.text(stored["path"]))
        if path.is_absolute() or ".." in path.parts:
            raise ValueError(f"the shard {units.shown(stored['path'])} is outside the directory")
        if not re.fullmatch("[0-9a-f]{64}", stored["sha256"]):
            raise ValueError(f"the checksum of {path} is not a SHA-256")
        first_id, edges, size = (units.count()(stored[key]) for key in ("first_id", "edges", "bytes"))
        return cls(str(path), first_id, edges, size, stored["sha256"], stored.get("type"))


@dataclass(frozen=True)
class Manifest:
    history: History
    # The options that were asked for, other than the seed and the times.
    spec: Mapping[str, Any]
    # Of the shards. None where the edges went to Kafka, and there are no shards.
    format: str | None
    nodes: int = 0
    shards: tuple[Shard, ...] = ()
    load_command: str | None = None
    # The packages whose version the properties' values depend on, as they were when it began.
    libraries: Mapping[str, str] = field(default_factory=dict)

    def to_text(self) -> str:
        history = self.history
        stored = {
            "format_version": VERSION,
            **history.provenance(),
            "nodes": self.nodes,
            "edges": history.edges,
            "start": units.iso_time(history.start),
            "end": units.iso_time(history.end),
            "fields": _described(history.fields),
            "format": self.format,
            "spec": self.spec,
            "load_command": self.load_command,
            "shards": [shard.to_json() for shard in self.shards],
        }
        if types := history.model.record_types():
            stored["events"] = history.events
            stored["fields"] = {type.name: _described(type.fields) for type in types}
        if history.planted:
            stored["planted"] = history.planted.to_json()
        if self.libraries:
            stored["libraries"] = self.libraries
        return json.dumps(stored, indent=2) + "\n"

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        if units.count()(stored["format_version"]) != VERSION:
            raise UsageError(
                f"its version is {units.shown(stored['format_version'])}, not {VERSION}; upgrade streamgen"
            )
        start, end = (units.epoch_ms(units.instant(stored[key])) for key in ("start", "end"))
        if start > end:
            raise ValueError("it ends before it starts")
        history = History(
            model_from_json(stored["model"]),
            parse_seed(stored["seed"]),
            units.count()(stored["edges"]),
            start,
            end,
            parse_properties(stored["spec"]["properties"]),
            units.count()(stored.get("events", stored["edges"])) - units.count()(stored["edges"]),
            Planted.from_json(stored["planted"], stored["spec"]) if "planted" in stored else None,
        )
        format = None if stored["format"] is None else units.choice(*FORMATS)(stored["format"])
        shards = tuple(map(Shard.from_json, stored["shards"]))
        nodes = units.count()(stored["nodes"])
        units.count(1)(stored["spec"]["shard_edges"])
        model_from_json(stored["spec"]["model"])
        return cls(
            history,
            stored["spec"],
            format,
            nodes,
            shards,
            stored["load_command"],
            {**stored.get("libraries", {})},
        )

    def check_libraries(self, what: str) -> None:
        """Carrying on under another version would give the same nodes other properties."""
        for name, now in self.history.libraries.items():
            if (was := self.libraries.get(name, now)) != now:
                raise UsageError(
                    f"{what}: it was made with {name} {was}, and this is {now}; pip install {name}=={was}"
                )

    def check_complete(self) -> None:
        if self.history.model.record_types():
            held = sum(shard.edges for shard in self.shards)
            if self.format and not self.spec.get("layout") and held != self.history.events:
                raise ValueError(f"its shards hold {held:,} of {self.history.events:,} events")
            return
        position = 0
        for shard in self.shards:
            if shard.first_id != position:
                raise ValueError(f"{shard.path} starts at edge {shard.first_id:,}, not {position:,}")
            position += shard.edges
        if self.format and position != self.history.edges:
            raise ValueError(f"its shards hold {position:,} of {self.history.edges:,} edges")


def _described(fields: Sequence[Field]) -> list[dict[str, str]]:
    return [{"name": each.name, "type": each.type} for each in fields]


def load_manifest(directory: str | Path, what: str = "backfill") -> Manifest:
    """The manifest of a finished backfill, from its directory or its own path. `what` leads any error."""
    path = Path(directory)
    if path.name != MANIFEST or os.path.isdir(path):
        path /= MANIFEST
    if not os.path.exists(path):
        if os.path.exists(path.with_name(UNFINISHED)):
            raise UsageError(f"{what} {directory}: it is not finished; run its backfill command again")
        raise UsageError(f"{what} {directory}: there is no {MANIFEST}; name the --out of a backfill")
    return read_manifest(path, what)


def read_manifest(path: Path, what: str) -> Manifest:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {_MAX_BYTES // 10**6} MB")
        manifest = Manifest.from_json(json.loads(path.read_bytes()))
        if path.name == MANIFEST:
            manifest.check_complete()
    except OSError as error:
        raise UsageError(f"{what} {path}: {error.strerror}") from None
    except KeyError as error:
        raise UsageError(f"{what} {path}: not a streamgen manifest: it has no {error}") from None
    except UsageError as error:
        raise UsageError(f"{what} {path}: {error}") from None
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise UsageError(f"{what} {path}: not a valid manifest: {error}") from None
    return manifest
