"""A binary min-heap in an array that outlives a kernel call, so that a search can pause between ticks."""

from __future__ import annotations

from bas_ros.fleet.core.jit import kernel
from bas_ros.fleet.core.structured import Record, Table, integer, real


class HeapItem(Record):
    priority = real(dtype="f4")
    node = integer(dtype="i4")


class Heap(HeapItem, Table[HeapItem]): ...


@kernel
def push(heap: Heap, size: int, priority: float, item: int) -> int:
    """Add an item; return the new size."""
    at = size
    while at > 0 and heap[(at - 1) >> 1].priority > priority:
        heap[at] = heap[(at - 1) >> 1]
        at = (at - 1) >> 1
    heap[at].priority = priority
    heap[at].node = item
    return size + 1


@kernel
def pop(heap: Heap, size: int) -> int:
    """Remove `heap[0]`; return the new size."""
    size = size - 1
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and heap[child + 1].priority < heap[child].priority
        if heap[child].priority >= heap[size].priority:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = heap[size]
    return size
