"""Every model, by the name that the CLI and stored specs use."""

from collections.abc import Mapping
from typing import Any

from streamgen.core.errors import UsageError, suggestion
from streamgen.models.aiello.model import AielloA, AielloB, AielloC, AielloD
from streamgen.models.ba.model import BA, DPA
from streamgen.models.base import Model
from streamgen.models.contacts.model import Contacts
from streamgen.models.copy.model import Copy
from streamgen.models.graph.model import Graph
from streamgen.models.krapivsky.model import Krapivsky, Price
from streamgen.models.ranged.kronecker import Kronecker
from streamgen.models.ranged.rmat import RMAT
from streamgen.models.ranged.uniform import GNM, GNP
from streamgen.models.ranged.watts_strogatz import WattsStrogatz
from streamgen.models.tpa.model import TPA

_GROWTH = (TPA, Contacts, Krapivsky, Price, AielloA, AielloB, AielloC, AielloD, BA, DPA)
_RANGED = (Copy, GNP, GNM, WattsStrogatz, Kronecker, RMAT)
MODELS: dict[str, type[Model]] = {model.name: model for model in (*_GROWTH, *_RANGED)}
# The public table leaves out Graph, whose options are tables and whose batches are typed.
ALL_MODELS = MODELS | {Graph.name: Graph}


def model_class(name: object) -> type[Model]:
    if not isinstance(name, str) or name not in ALL_MODELS:
        hint = suggestion(str(name).lower(), ALL_MODELS) or f"; the models are {', '.join(ALL_MODELS)}"
        raise UsageError(f"unknown model {name!r}{hint}")
    return ALL_MODELS[name]


def model_from_json(stored: Mapping[str, Any]) -> Model:
    options = dict(stored)
    return model_class(options.pop("name", None)).from_options(options)
