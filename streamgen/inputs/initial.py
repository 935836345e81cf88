"""--initial FILE: a user's graph, for a growth model to start from."""

from streamgen.core.errors import UsageError
from streamgen.core.memory import MemoryBudget
from streamgen.inputs.options import ReadOptions
from streamgen.inputs.reader import require_parser, source_name
from streamgen.models.initial import InitialGraph

# New nodes follow the largest id, and need room below 2^63.
LARGEST_ID = 2**63 - 2**40
_CHUNK_EDGES = 1 << 20


def load_initial(path: str, options: ReadOptions, memory: MemoryBudget) -> InitialGraph:
    require_parser()
    from streamgen.inputs.graph import load_graph

    graph = load_graph(path, options, memory)
    src, dst, nodes, ids = graph.src, graph.dst, graph.nodes, graph.ids
    if ids is not None and ids.max() > LARGEST_ID:
        raise UsageError(
            f"{source_name(path)}: the node id {ids.max()} leaves no room for new ones below 2^63; "
            "give --text-ids to number the nodes from 0"
        )
    runs = [slice(first, first + _CHUNK_EDGES) for first in range(0, len(src), _CHUNK_EDGES)]
    return InitialGraph.scan(lambda: ((src[run], dst[run]) for run in runs), nodes, memory, ids)
