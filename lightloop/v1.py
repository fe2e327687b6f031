"""The Python stubs of the proto package `lightloop.v1`, under the name that protoc gives them."""

from lightloop_core.v1 import (
    controller_pb2,
    controller_pb2_grpc,
    faults_pb2,
    network_pb2,
    network_pb2_grpc,
    types_pb2,
)

__all__ = [
    "controller_pb2",
    "controller_pb2_grpc",
    "faults_pb2",
    "network_pb2",
    "network_pb2_grpc",
    "types_pb2",
]
