from hypothesis import given
from hypothesis import strategies as st

from meshdepth.runtime.jit import kernel
from meshdepth.solvers.heap import empty_heap, pop, push


@kernel
def push_one(heap, item, key):
    push(heap, item, key)


@kernel
def pop_one(heap):
    return pop(heap)


@given(st.lists(st.none() | st.tuples(st.integers(0, 39), st.floats(0, 10)), max_size=300))
def test_the_heap_behaves_like_a_dict_of_keys(operations):
    heap, keys = empty_heap(40), {}
    for operation in [*operations, *[None] * 40]:
        if operation is not None:
            item, key = operation
            keys[item] = min(key, keys.get(item, key))
            push_one(heap, item, keys[item])
        elif keys:
            least = min(keys.values())
            assert keys.pop(pop_one(heap)) == least
        assert heap.length[0] == len(keys)
