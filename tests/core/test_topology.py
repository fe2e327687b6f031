import pytest

from lightloop_core.topology import Link, Node, Topology

NODES = tuple(map(Node, "abc"))
NETWORK = Topology(
    NODES,
    (
        Link("north", "a", "b", 10),
        Link("south", "a", "b", 20, reverse_km=25),
        Link("spur", "b", "c", 5, one_way=True),
    ),
)


def test_parallel_links_must_be_named():
    with pytest.raises(ValueError, match="'north', 'south'"):
        NETWORK.route("ab")
    assert NETWORK.route("abc", ["south", "spur"]).length_km == 25


def test_each_direction_has_its_length():
    assert NETWORK.route("ba", ["south"]).length_km == 25
    assert NETWORK.route("ba", ["north"]).length_km == 10


@pytest.mark.parametrize(("nodes", "cause"), [("cb", "unknown link"), ("bcb", "none twice")])
def test_impossible_routes_are_refused(nodes, cause):
    with pytest.raises(ValueError, match=cause):
        NETWORK.route(nodes)


@pytest.mark.parametrize("link", [Link("x", "a", "z", 1), Link("x", "a", "b", -1)])
def test_impossible_links_are_refused(link):
    with pytest.raises(ValueError, match="link 'x'"):
        Topology(NODES, (link,))
