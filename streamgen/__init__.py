"""streamgen: a streaming graph event source.

for batch in streamgen.stream(streamgen.TPA(alpha=50), edges=10**7, seed=1):
    batch.src, batch.dst, batch.ts, batch.id
"""

from streamgen import _checkout, backfill  # noqa: F401 - _checkout must be imported first
from streamgen.analysis.api import stats
from streamgen.analysis.figures import Stats
from streamgen.api import edges, publish, stream
from streamgen.core.errors import RunError, StreamgenError, UsageError
from streamgen.core.events import EdgeBatch
from streamgen.core.typed import TypedBatch
from streamgen.core.version import __version__
from streamgen.fitting.api import fit
from streamgen.fitting.result import Fit
from streamgen.formats.convert import to_arrow, to_networkx, to_pandas
from streamgen.inputs.replay.model import Replay
from streamgen.loadtest.api import load
from streamgen.loadtest.summary import LoadSummary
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
from streamgen.models.registry import MODELS
from streamgen.models.tpa.model import TPA
from streamgen.run.summary import Summary
from streamgen.scoring.api import score
from streamgen.scoring.figures import Score

__all__ = [
    "BA",
    "DPA",
    "GNM",
    "GNP",
    "MODELS",
    "RMAT",
    "TPA",
    "AielloA",
    "AielloB",
    "AielloC",
    "AielloD",
    "Contacts",
    "Copy",
    "EdgeBatch",
    "Fit",
    "Graph",
    "Krapivsky",
    "Kronecker",
    "LoadSummary",
    "Model",
    "Price",
    "Replay",
    "RunError",
    "Score",
    "Stats",
    "StreamgenError",
    "Summary",
    "TypedBatch",
    "UsageError",
    "WattsStrogatz",
    "__version__",
    "backfill",
    "edges",
    "fit",
    "load",
    "publish",
    "score",
    "stats",
    "stream",
    "to_arrow",
    "to_networkx",
    "to_pandas",
]
