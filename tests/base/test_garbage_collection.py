import gc

import pytest

from wattville.base.garbage_collection import collecting_rarely, unsearched


@pytest.mark.parametrize("block", [unsearched, collecting_rarely])
def test_no_collection_runs_inside_and_the_collector_is_left_as_it_was(block):
    before = gc.isenabled(), gc.get_threshold()
    with pytest.raises(ImportError), block():
        collections = gc.get_stats()
        made = [[] for _ in range(20_000)]
        assert gc.get_stats() == collections
        raise ImportError(len(made))
    assert (gc.isenabled(), gc.get_threshold()) == before


def test_what_a_program_has_frozen_stays_so():
    gc.freeze()
    try:
        with unsearched():
            pass
        assert gc.get_freeze_count() > 10_000
    finally:
        gc.unfreeze()
