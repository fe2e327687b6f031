"""Starting an emulator and connecting to it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from lightloop_controller.grpc_network import GrpcNetwork
from lightloop_core.log import log
from lightloop_core.network import Network
from lightloop_simulator.emulator import Emulator, EmulatorSpec
from lightloop_simulator.process import emulator_process


@contextmanager
def emulated(spec: EmulatorSpec, transport: str) -> Iterator[Network]:
    """A fresh emulated network: in a process of its own for `grpc`, else in this one."""
    if transport == "inprocess":
        yield Emulator(spec)
        return
    with emulator_process(spec) as address, closing(GrpcNetwork(address)) as network:
        log.info("connected", address=address)
        yield network
