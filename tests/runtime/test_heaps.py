"""The queue of firing times and the heap of completions, as plain Python, against lists."""

import math

from hypothesis import given
from hypothesis import strategies as st

from sbml_ssa.runtime.delays import PendingDelays
from sbml_ssa.solvers.queue import IndexedQueue

times = st.integers(0, 30).map(float) | st.just(math.inf)


@given(st.integers(1, 20), st.lists(st.tuples(st.integers(0, 19), times), min_size=40))
def test_the_queue_always_gives_the_earliest_channel(size, updates):
    queue, plain = IndexedQueue(size), [math.inf] * size
    queue.clear()
    for step, (j, time) in enumerate(updates):
        j = queue.first()[1] if step % 3 == 0 else j % size
        queue.update(j, time)
        plain[j] = time
        if step % 17 == 16:
            queue.shift(2.5)
            plain = [time - 2.5 for time in plain]
        earliest, channel = queue.first()
        assert earliest == plain[channel] == min(plain)
        assert [queue.time(k) for k in range(size)] == plain
    queue.clear()
    assert [queue.time(k) for k in range(size)] == [math.inf] * size


def push(heap, time, row):
    heap.push(time, row)
    heap._grow()


def pop(heap):
    first = heap.times[1], heap.rows[1]
    heap.pop()
    return first


@given(st.lists(times | st.none(), min_size=60))
def test_completions_leave_in_the_order_of_their_times(steps):
    heap, plain = PendingDelays(), set()
    for row, time in enumerate([*steps, *[None] * len(steps)]):
        if time is not None:
            push(heap, time, row)
            plain.add((time, row))
        elif plain:
            first = pop(heap)
            assert first[0] == min(plain)[0]
            plain.remove(first)
        assert heap.size == len(plain)


def test_the_heap_of_completions_grows_and_forgets():
    heap, entries = PendingDelays(), [(row * 389 % 1000, row) for row in range(1000)]
    for _ in range(50):
        push(heap, -1.0, 0)
    heap.clear()
    for entry in entries:
        push(heap, *entry)
    assert [pop(heap) for _ in entries] == sorted(entries)
