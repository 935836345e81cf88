"""Graph files, and the presets that come with the package."""

import os
import tomllib
from importlib import resources
from typing import Any

from streamgen.core import units
from streamgen.core.errors import UsageError, suggestion
from streamgen.core.files import parse_toml, read_text

PRESETS = ("payments", "shop", "social")
SECTIONS = ("node", "edge", "query")


def preset_text(name: str) -> str:
    if name not in PRESETS:
        hint = suggestion(name, PRESETS) or f"; the presets are {', '.join(PRESETS)}"
        raise UsageError(f"unknown preset {units.shown(name)}{hint}")
    return (resources.files("streamgen.models.graph") / "presets" / f"{name}.toml").read_text(
        encoding="utf-8"
    )


def read_tables(file: str) -> dict[str, Any]:
    """A preset's name always means the preset, so that a stray file cannot change a command."""
    if file in PRESETS:
        return tomllib.loads(preset_text(file))
    if not os.path.exists(file):
        hint = suggestion(file.lower(), PRESETS) or f"; the presets are {', '.join(PRESETS)}"
        raise UsageError(f"graph {units.shown(file)}: no such file or preset{hint}")
    tables = parse_toml(read_text(file, "graph"), f"graph {file}")
    if tables.get("model") == "graph":
        del tables["model"]
    for key in tables:
        if key not in SECTIONS:
            hint = suggestion(key.lower(), SECTIONS) or f"; a scenario is for streamgen run {file}"
            raise UsageError(f"graph {file}: unknown key {units.shown(key)}{hint}")
    return tables
