"""Every model, by the name that the CLI and stored specs use."""

from collections.abc import Mapping
from typing import Any

from streamgen.errors import UsageError, suggestion
from streamgen.models import growth, ranged
from streamgen.models.base import Model

MODELS: dict[str, type[Model]] = {model.name: model for model in (*growth.FAMILY, *ranged.FAMILY)}


def model_class(name: object) -> type[Model]:
    if not isinstance(name, str) or name not in MODELS:
        hint = suggestion(str(name).lower(), MODELS) or f"; the models are {', '.join(MODELS)}"
        raise UsageError(f"unknown model {name!r}{hint}")
    return MODELS[name]


def model_from_json(stored: Mapping[str, Any]) -> Model:
    options = dict(stored)
    return model_class(options.pop("name", None)).from_options(options)
