import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wattville.agents.core.totals import Totals, joined


@given(st.lists(st.floats(-1e9, 1e9), max_size=60), st.randoms())
def test_a_total_is_the_same_however_its_terms_are_shared_out_and_as_good_as_fsum(terms, random):
    whole = Totals([np.array(terms)]).read()[0]
    random.shuffle(terms)
    cut = random.randint(0, len(terms))
    assert joined(Totals([np.array(terms[:cut])]).parts() + Totals([np.array(terms[cut:])]).parts())[0] == whole
    assert math.isclose(whole, math.fsum(terms), rel_tol=2**-52, abs_tol=1e-16)


@pytest.mark.parametrize("count", [3999, 4000, 25_013])
def test_long_columns_are_summed_in_pieces_with_none_left_out(count):
    rows = np.random.default_rng(count).integers(-(2**30), 2**30, (count, 2)) / 2**20  # so that fsum is exact
    terms = [rows[:, 0], None, rows[:3, 1], rows[: count // 3, 1]]
    assert Totals(terms).read().tolist() == [0 if term is None else math.fsum(term) for term in terms]
