import itertools

from bas_ros.nodes.control.stop_state import StopState


def test_an_old_release_never_ends_a_newer_stop_in_any_order_of_delivery():
    first, newcomer = StopState(), StopState()
    first.engage()
    old_stop = first.entries
    first.release()
    newcomer.engage()  # before it has heard anything
    messages = [old_stop, first.entries, newcomer.entries]
    for order in itertools.permutations(messages):
        state = StopState()
        for entries in order:
            state.merge(entries)
        assert state.engaged
        state.release()
        for entries in order:
            state.merge(entries)
        assert not state.engaged


def test_any_stop_that_is_heard_can_be_released():
    state = StopState()
    state.merge([0, 1, 2**63 - 1])
    state.release()
    assert not state.engaged
