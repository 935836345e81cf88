"""The step of the Louvain method in which groups of nodes move to the community that suits them best."""

import numpy as np
from numpy.typing import NDArray

from streamgen.kernels.core.jit import kernel

Nodes = NDArray[np.int32]


@kernel
def move_groups(
    starts: Nodes,
    stops: Nodes,
    neighbours: Nodes,
    members: NDArray[np.int64],
    bounds: NDArray[np.int64],
    labels: Nodes,
    volumes: NDArray[np.float64],
    links: Nodes,
    touched: Nodes,
) -> int:
    """One sweep over the groups, where group g is `members[bounds[g]:bounds[g + 1]]`. Returns how many moved.

    `labels` gives each node's community, and `volumes` each community's sum of degrees. `links` is zeroed
    room for a count for each community, and `touched` is as long and one more.
    """
    moved, nowhere = 0, len(links) - 1
    for group in range(len(bounds) - 1):
        own = members[bounds[group] : bounds[group + 1]]
        home, volume, found = labels[own[0]], 0.0, 0
        for node in own:
            labels[node] = nowhere
            volume += stops[node] - starts[node]
        for node in own:
            for index in range(starts[node], stops[node]):
                label = np.uint32(labels[np.uint32(neighbours[np.uint64(index)])])
                touched[np.uint64(found)] = label
                found += links[label] == 0
                links[label] += 1
        volumes[home] -= volume
        expected = volume / len(neighbours)
        best, most = home, links[home] - expected * volumes[home]
        for label in touched[:found]:
            gain = links[label] - expected * volumes[label]
            if gain > most and label != nowhere:
                best, most = label, gain
            links[label] = 0
        volumes[best] += volume
        for node in own:
            labels[node] = best
        moved += best != home
    return moved
