"""A `Network` at the far end of a gRPC channel."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import grpc

from lightloop_core import wire
from lightloop_core.errors import NetworkError, RefusedError
from lightloop_core.lightpath import Lightpath
from lightloop_core.network import Event, Inventory, NetworkState
from lightloop_core.v1 import network_pb2 as pb
from lightloop_core.v1.network_pb2_grpc import NetworkServiceStub

_REFUSALS = (grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.FAILED_PRECONDITION)


class GrpcNetwork:
    """Connects to a NetworkService and subscribes to its events. Close it when done."""

    def __init__(self, address: str) -> None:
        self._address = address
        options = [
            ("grpc.enable_http_proxy", 0),
            ("grpc.max_receive_message_length", wire.MAX_MESSAGE_BYTES),
        ]
        self._channel = grpc.insecure_channel(address, options)
        self._stub = NetworkServiceStub(self._channel)
        with self._explained():
            inventory = self._stub.GetInventory(pb.GetInventoryRequest()).inventory
            state = self._stub.GetState(pb.GetStateRequest())
        self._inventory = wire.inventory_from_wire(inventory)
        self.now_s: float = state.now_s
        self._seen: int = state.last_sequence
        self._stream = self._stub.Subscribe(pb.SubscribeRequest(after_sequence=self._seen))

    def close(self) -> None:
        self._channel.close()

    def inventory(self) -> Inventory:
        return self._inventory

    def state(self) -> NetworkState:
        with self._explained():
            state = self._stub.GetState(pb.GetStateRequest())
        lightpaths = (wire.lightpath_from_wire(path, self._inventory) for path in state.lightpaths)
        return NetworkState(state.now_s, tuple(lightpaths), tuple(state.links_down))

    def apply(self, add: Sequence[Lightpath] = (), remove: Sequence[str] = ()) -> float:
        request = pb.ApplyRequest(add=map(wire.lightpath_to_wire, add), remove=remove)
        with self._explained():
            return self._stub.Apply(request).ready_s

    def monitor(self, period_s: float) -> None:
        with self._explained():
            self._stub.SetMonitoring(pb.SetMonitoringRequest(period_s=period_s))

    def advance(self, until_s: float) -> list[Event]:
        events: list[Event] = []
        with self._explained():
            reached = self._stub.Advance(pb.AdvanceRequest(until_s=until_s, stop_at_events=True))
            while self._seen < reached.last_sequence:
                batch = next(self._stream)
                if batch.missed:
                    raise NetworkError(f"missed {batch.missed} events from {self._address}")
                events += filter(None, map(wire.event_from_wire, batch.events))
                self._seen = batch.events[-1].sequence
        self.now_s = reached.now_s
        return events

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as error:
            if error.code() in _REFUSALS:
                raise RefusedError(error.details()) from None
            raise NetworkError(f"lost the network at {self._address}: {error.details()}") from None
