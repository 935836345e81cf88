"""streamgen: a streaming graph event source.

for batch in streamgen.stream(streamgen.TPA(alpha=50), edges=10**7, seed=1):
    batch.src, batch.dst, batch.ts, batch.id
"""

from streamgen import _checkout, backfill  # noqa: F401 - it must come first
from streamgen.analysis.api import stats
from streamgen.analysis.figures import Stats
from streamgen.api import edges, publish, stream
from streamgen.convert import to_arrow, to_networkx, to_pandas
from streamgen.errors import RunError, StreamgenError, UsageError
from streamgen.events import EdgeBatch
from streamgen.inputs.replay import Replay
from streamgen.models.base import Model
from streamgen.models.growth import *  # noqa: F403 - each family lists its own models
from streamgen.models.ranged import *  # noqa: F403
from streamgen.models.registry import MODELS
from streamgen.run.summary import Summary
from streamgen.version import __version__

__all__ = [
    "MODELS",
    "EdgeBatch",
    "Model",
    "Replay",
    "RunError",
    "Stats",
    "StreamgenError",
    "Summary",
    "UsageError",
    "__version__",
    "backfill",
    "edges",
    "publish",
    "stats",
    "stream",
    "to_arrow",
    "to_networkx",
    "to_pandas",
]
__all__ += [model.__name__ for model in MODELS.values()]
