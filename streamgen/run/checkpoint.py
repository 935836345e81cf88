"""A run's progress, as it is stored in a checkpoint file or in a Kafka transaction."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from streamgen.core import units
from streamgen.core.errors import UsageError
from streamgen.core.files import read_text
from streamgen.core.spec import first_difference
from streamgen.pipeline.spec import StreamSpec
from streamgen.pipeline.stages import Resume
from streamgen.sinks.base import Shard
from streamgen.sinks.output import Output

FORMAT_VERSION = 1
_FINGERPRINTS = "fingerprints"
_KIND = "streamgen checkpoint"


@dataclass(frozen=True)
class Checkpoint:
    spec: Mapping[str, Any]
    seed: int
    start: int  # epoch milliseconds
    position: int = 0  # events acknowledged
    elapsed: int = 0  # microseconds of event time from the start to when the last event was due
    finished: bool = False
    sink: Mapping[str, Any] = field(default_factory=dict)

    @property
    def resume(self) -> Resume:
        return Resume(self.seed, self.start, self.position, self.elapsed)

    def to_text(self) -> str:
        body = {"kind": _KIND, "format_version": FORMAT_VERSION} | asdict(self)
        return json.dumps(body | {"sha256": _digest(body)}) + "\n"

    @classmethod
    def from_text(cls, text: str, where: str) -> Self:
        try:
            body = json.loads(text)
            version = body["format_version"]
            if body["kind"] == _KIND and version > FORMAT_VERSION:
                raise UsageError(
                    f"{where}: written by a later streamgen (format {version}); upgrade to resume it"
                )
            if body.pop("sha256") == _digest(body) and body.pop("kind") == _KIND:
                del body["format_version"]
                return cls(**body)
        except UsageError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError):
            pass
        raise UsageError(
            f"{where}: damaged, or not a checkpoint. It is left as it is; remove it to start again"
        )

    def check_against(self, identity: Mapping[str, Any], where: str) -> None:
        """Refuse a checkpoint of another stream. A run with no --seed takes the checkpoint's."""
        stored = {**self.spec, "seed": self.seed, _FINGERPRINTS: None}
        if difference := first_difference(stored, {"seed": self.seed, **identity}):
            if difference.name in ("node", "edge"):
                raise UsageError(
                    f"{where}: it is of a graph with other {difference.name} types. "
                    "Restore the graph's file, or start afresh elsewhere"
                )
            was, now = ("the default" if value is None else units.shown(value) for value in difference[1:])
            raise UsageError(
                f"{where}: it is of another stream, whose {difference.name} is {was}, not {now}. "
                "Repeat the first command, or start afresh elsewhere"
            )

    @property
    def fingerprints(self) -> Mapping[str, str]:
        """Those of release 0.1 have none."""
        return self.spec.get(_FINGERPRINTS, {})

    def with_fingerprints(self, fingerprints: Mapping[str, str]) -> Self:
        return replace(self, spec={**self.spec, _FINGERPRINTS: fingerprints}) if fingerprints else self

    def check_fingerprints(self, fingerprints: Mapping[str, str], where: str) -> None:
        for name, now in fingerprints.items():
            if (was := self.fingerprints.get(name, now)) != now:
                change = f"was {was}, and is {now}" if name.startswith("version") else "has changed"
                raise UsageError(
                    f"{where}: it is of another stream, whose {name} {change}. Restore that, or start afresh elsewhere"
                )


def run_identity(spec: StreamSpec, output: Output, shard: Shard | None) -> dict[str, Any]:
    """Only what differs from the defaults, so that an option added later leaves old checkpoints valid."""
    model = spec.model.to_json()
    changed = {"name": model["name"]} | {name: model[name] for name in spec.model.changed()}
    share = {"shard": f"{shard.number}/{shard.of}"} if shard else {}
    return json.loads(json.dumps({"model": changed, **spec.changed(), **output.identity(), **share}))


def load_checkpoint(path: str) -> Checkpoint | None:
    if not os.path.exists(path):
        return None
    return Checkpoint.from_text(read_text(path, "--checkpoint"), f"--checkpoint {path}")


def _digest(body: Mapping[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()
