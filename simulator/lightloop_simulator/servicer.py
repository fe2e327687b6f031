"""A `Network` behind the gRPC NetworkService."""

import math
import threading
from collections import deque
from collections.abc import Iterator
from itertools import islice

import grpc

from lightloop_core import wire
from lightloop_core.errors import RefusedError
from lightloop_core.network import Network
from lightloop_core.v1 import network_pb2 as pb
from lightloop_core.v1.network_pb2_grpc import NetworkServiceServicer

_KEPT_EVENTS = 1024
_EVENTS_A_MESSAGE = 16


class NetworkServicer(NetworkServiceServicer):
    def __init__(self, network: Network) -> None:
        self._network = network
        self._inventory = network.inventory()
        self._turn = threading.Condition()
        self._events: deque[pb.NetworkEvent] = deque(maxlen=_KEPT_EVENTS)
        self._sequence = 0

    def GetInventory(
        self, request: pb.GetInventoryRequest, context: grpc.ServicerContext
    ) -> pb.GetInventoryResponse:
        return pb.GetInventoryResponse(inventory=wire.inventory_to_wire(self._inventory))

    def GetState(
        self, request: pb.GetStateRequest, context: grpc.ServicerContext
    ) -> pb.GetStateResponse:
        with self._turn:
            state, sequence = self._network.state(), self._sequence
        return pb.GetStateResponse(
            now_s=state.now_s,
            lightpaths=map(wire.lightpath_to_wire, state.lightpaths),
            links_down=state.links_down,
            last_sequence=sequence,
        )

    def Apply(self, request: pb.ApplyRequest, context: grpc.ServicerContext) -> pb.ApplyResponse:
        add = []
        for message in request.add:
            try:
                add.append(wire.lightpath_from_wire(message, self._inventory))
            except ValueError as error:
                context.abort(
                    grpc.StatusCode.INVALID_ARGUMENT, f"lightpath {message.id!r}: {error}"
                )
        try:
            with self._turn:
                return pb.ApplyResponse(ready_s=self._network.apply(add, list(request.remove)))
        except RefusedError as error:
            context.abort(grpc.StatusCode.FAILED_PRECONDITION, str(error))

    def SetMonitoring(
        self, request: pb.SetMonitoringRequest, context: grpc.ServicerContext
    ) -> pb.SetMonitoringResponse:
        if not (request.period_s == 0 or 1e-3 <= request.period_s < math.inf):
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, "period_s: 0, or at least 0.001")
        with self._turn:
            self._network.monitor(request.period_s)
        return pb.SetMonitoringResponse()

    def Advance(
        self, request: pb.AdvanceRequest, context: grpc.ServicerContext
    ) -> pb.AdvanceResponse:
        if not math.isfinite(request.until_s):
            context.abort(grpc.StatusCode.INVALID_ARGUMENT, "until_s: must be finite")
        while True:
            with self._turn:
                events = self._network.advance(request.until_s)
                for event in events:
                    self._sequence += 1
                    self._events.append(wire.event_to_wire(event, self._sequence))
                self._turn.notify_all()
                if not events or request.stop_at_events or not context.is_active():
                    return pb.AdvanceResponse(
                        now_s=self._network.now_s, last_sequence=self._sequence
                    )

    def Subscribe(
        self, request: pb.SubscribeRequest, context: grpc.ServicerContext
    ) -> Iterator[pb.SubscribeResponse]:
        seen = request.after_sequence if request.HasField("after_sequence") else self._sequence
        while context.is_active():
            with self._turn:
                if self._sequence <= seen:
                    self._turn.wait(0.25)
                    continue
                dropped = self._sequence - len(self._events)
                start = max(0, seen - dropped)
                events = list(islice(self._events, start, start + _EVENTS_A_MESSAGE))
            yield pb.SubscribeResponse(events=events, missed=max(0, dropped - seen))
            seen = events[-1].sequence
