"""Networks and demands from users' files, whose formats are recognised by content."""

from lightloop.readers.catalogue import Bundled, bundled
from lightloop.readers.demands import LoadedDemands, load_demands
from lightloop.readers.networks import LoadedTopology, TopologyError, load_topology
from lightloop.readers.recognition import is_scenario
from lightloop.readers.sources import DemandSource, TopologySource
from lightloop.readers.text import read_text

__all__ = [
    "Bundled",
    "DemandSource",
    "LoadedDemands",
    "LoadedTopology",
    "TopologyError",
    "TopologySource",
    "bundled",
    "is_scenario",
    "load_demands",
    "load_topology",
    "read_text",
]
