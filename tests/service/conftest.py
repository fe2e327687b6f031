import pytest

from lightloop_core import wire
from lightloop_core.serving.security import Access, Listener
from lightloop_core.v1 import network_pb2 as pb
from lightloop_core.v1.network_pb2_grpc import NetworkServiceStub
from lightloop_simulator.emulator import Emulator, EmulatorSpec
from lightloop_simulator.server import serving
from tests.service.helpers import FRAIL, NET, ROBUST


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv("LIGHTLOOP_TOKEN", raising=False)


@pytest.fixture
def emulator():
    """The address of a stepped emulator on three nodes in a row."""
    network = Emulator(EmulatorSpec(NET))
    with serving(network, [Listener()], inject=network.inject) as served:
        yield served.listeners[0].address


@pytest.fixture
def lit(emulator):
    """Its stub, with two lightpaths lit and read once a second."""
    with Access().channel(emulator) as channel:
        stub = NetworkServiceStub(channel)
        stub.Apply(pb.ApplyRequest(add=map(wire.lightpath_to_wire, (FRAIL, ROBUST))))
        stub.SetMonitoring(pb.SetMonitoringRequest(period_s=1))
        stub.Advance(pb.AdvanceRequest(until_s=10))
        yield stub
