"""A binary heap in an array, least (key, tie) first. The caller keeps the size and the room."""

from fd_gym.jit import Array, helper, inline, record

ENTRY = record(key=int, tie=int, item=int)


@helper
def push(heap: Array, size: int, key: int, tie: int, item: int) -> int:
    """Add an entry, and return the new size."""
    hole = size
    while hole and _precedes(key, tie, heap[(hole - 1) >> 1]["key"], heap[(hole - 1) >> 1]["tie"]):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole]["key"], heap[hole]["tie"], heap[hole]["item"] = key, tie, item
    return size + 1


@helper
def pop(heap: Array, size: int) -> int:
    """Drop `heap[0]`, and return the new size."""
    size -= 1
    key, tie, hole = heap[size]["key"], heap[size]["tie"], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        # The entry at `size` is the one being placed, so it is harmless as a right child.
        left, right = heap[child], heap[child + 1]
        child += _precedes(right["key"], right["tie"], left["key"], left["tie"])
        if not _precedes(heap[child]["key"], heap[child]["tie"], key, tie):
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = heap[size]
    return size


@inline
def _precedes(key: int, tie: int, other_key: int, other_tie: int) -> bool:
    return (key < other_key) | ((key == other_key) & (tie < other_tie))
