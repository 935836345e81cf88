"""A binary heap of records, the least `due` first and then the least `order`. `state.heap_count` is its size."""

from typing import Any

from numpy.typing import NDArray

from streamgen.kernels.core.jit import inline


@inline
def push(state: Any, heap: NDArray[Any], due: int, order: int) -> Any:
    """Make a place for a record, and return it. `order` must be the highest so far."""
    index = state.heap_count
    state.heap_count += 1
    while index and heap[(index - 1) >> 1].due > due:
        heap[index] = heap[(index - 1) >> 1]
        index = (index - 1) >> 1
    heap[index].due, heap[index].order = due, order
    return heap[index]


@inline
def pop(state: Any, heap: NDArray[Any]) -> None:
    state.heap_count -= 1
    last, index = state.heap_count, 0
    while 2 * index + 1 < last:
        child = 2 * index + 1 + int(_earlier(heap[2 * index + 2], heap[2 * index + 1]))
        if not _earlier(heap[child], heap[last]):
            break
        heap[index] = heap[child]
        index = child
    heap[index] = heap[last]


@inline
def _earlier(event: Any, other: Any) -> bool:
    return (event.due < other.due) | ((event.due == other.due) & (event.order < other.order))
