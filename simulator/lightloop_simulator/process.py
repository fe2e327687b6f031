"""The emulator as a gRPC server in a process of its own."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import grpc

from lightloop_core.errors import NetworkError
from lightloop_core.v1.network_pb2_grpc import add_NetworkServiceServicer_to_server
from lightloop_core.wire import MAX_MESSAGE_BYTES
from lightloop_simulator.emulator import Emulator, EmulatorSpec
from lightloop_simulator.servicer import NetworkServicer


@contextmanager
def emulator_process(spec: EmulatorSpec) -> Iterator[str]:
    """Start an emulator on a free loopback port, yield its address, and stop it afterwards.

    It ends when its standard input closes, so it cannot outlive even a killed parent. In a
    session of its own, it leaves Ctrl-C to the parent.
    """
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    assert child.stdin and child.stdout
    try:
        with suppress(BrokenPipeError):
            pickle.dump(spec, child.stdin)
            child.stdin.flush()
        address = child.stdout.readline().decode().strip()
        if not address:
            raise NetworkError(f"the emulator did not start (exit status {child.wait()})")
        yield address
    finally:
        child.kill()
        child.communicate()


def _serve_parent() -> None:
    spec = pickle.load(sys.stdin.buffer)
    options = [("grpc.so_reuseport", 0), ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES)]
    server = grpc.server(ThreadPoolExecutor(8), options=options)
    add_NetworkServiceServicer_to_server(NetworkServicer(Emulator(spec)), server)
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    sys.stdout.write(f"127.0.0.1:{port}\n")
    sys.stdout.flush()
    sys.stdin.buffer.read()
    server.stop(0).wait()


if __name__ == "__main__":
    _serve_parent()
