"""Ranks without a family of their own help with another's, and change nothing in the results."""

import pytest
from sweeps import MACKEY_GLASS, assert_same

CASCADE = MACKEY_GLASS + """\
[sweep]
tau = 1, 1.7
[branch]
doublings = 2
"""

# Its troughs need a logarithm, so helpers must build another model than the run file's.
TROUGHS = """\
[equations]
y' = r*y*(1 - y(t - 1))
[start]
equilibrium = 1
[sweep]
r = 2, 4
[stability]
multipliers = 2
"""


@pytest.mark.parametrize("text", [CASCADE, TROUGHS], ids=["cascade", "troughs"])
def test_one_family_is_the_same_on_any_number_of_ranks(ddesem, text):
    alone = ddesem.solve(text)
    for ranks in (2, 3):
        assert_same(ddesem.solve(text, ranks=ranks), alone)
