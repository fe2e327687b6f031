import time

import grpc
import pytest

from tests.builders import chain, lightpath

NET = chain()
FRAIL = lightpath(NET, "frail", "ab", 0, form="16QAM")
ROBUST = lightpath(NET, "robust", "bc", 8, 2, "BPSK")


def failure(call, *arguments, **keywords):
    """The name of a call's status, and its message."""
    with pytest.raises(grpc.RpcError) as caught:
        call(*arguments, **keywords)
    return caught.value.code().name, caught.value.details()


def eventually(check, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not (found := check()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found
