from hypothesis import given
from hypothesis import strategies as st

from lightloop_core.spectrum import Spectrum, s_max
from tests.builders import chain, lightpath

REQUESTS = st.lists(st.tuples(st.sampled_from(["ab", "bc", "abc", "cba"]), st.integers(1, 5)))


@given(REQUESTS, st.integers(0, 2), st.booleans())
def test_first_fit_agrees_with_trying_every_slot(requests, guard, duplex):
    net = chain(slots=24, guard_slots=guard, transceiver_slots=1, duplex=duplex)
    spectrum, taken = Spectrum(net.topology, net.grid), set()
    for nodes, width in requests:
        hops = [nodes[at : at + 2] for at in range(len(nodes) - 1)]
        hops = ["".join(sorted(hop)) for hop in hops] if duplex else hops
        blocks = [
            {(hop, first + slot) for hop in hops for slot in range(width + guard)}
            for first in range(24 - width - guard + 1)
        ]
        expected = next((first for first, block in enumerate(blocks) if not block & taken), None)
        assert spectrum.first_fit(net.topology.route(nodes), width) == expected
        if expected is not None:
            spectrum.take(lightpath(net, "x", nodes, expected, width))
            taken |= blocks[expected]


def test_s_max_counts_the_guard():
    net = chain()
    assert s_max([lightpath(net, "x", "ab", 10, 2)], net.grid) == 17
    assert s_max([], net.grid) == 0
