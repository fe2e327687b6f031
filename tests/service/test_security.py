"""TLS and tokens, on loopback. A listener off loopback is only ever described, never bound."""

import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from pygnmi.client import gNMIclient, gNMIException

from lightloop_core.errors import InputError, LightloopError
from lightloop_core.serving.security import Access, Listener, read_token
from lightloop_core.v1 import network_pb2 as pb
from lightloop_core.v1.network_pb2_grpc import NetworkServiceStub
from lightloop_simulator.emulator import Emulator, EmulatorSpec
from lightloop_simulator.server import serving
from tests.service.certificates import self_signed
from tests.service.helpers import NET, failure


@pytest.fixture
def identity(tmp_path):
    cert, key = self_signed(tmp_path, "server")
    return {"cert": cert, "key": key}


def served(listener):
    return serving(Emulator(EmulatorSpec(NET)), [listener])


def call(listener, access):
    with access.channel(listener.address) as channel:
        return NetworkServiceStub(channel).GetState(pb.GetStateRequest(), 30, access.metadata)


def test_off_loopback_needs_tls_and_a_login_or_an_explicit_waiver(identity):
    for half in ({}, {"token": "s3cret"}, identity):
        with pytest.raises(InputError, match=r"not loopback.*--insecure"):
            Listener("0.0.0.0", **half)
    assert Listener("0.0.0.0", token="s3cret", **identity).guarded
    assert Listener("0.0.0.0", client_ca=identity["cert"], **identity).guarded
    assert not Listener("0.0.0.0", insecure=True).guarded


def test_a_token_guards_calls_streams_and_gnmi_but_not_health(identity):
    ca = identity["cert"]
    with served(Listener(token="s3cret", **identity)) as server:
        (listener,) = server.listeners
        assert call(listener, Access("s3cret", ca)).stream_id
        for token in ("", "s3cre", "s3cret2"):
            assert failure(call, listener, Access(token, ca))[0] == "UNAUTHENTICATED"
        assert failure(call, listener, Access("s3cret"))[0] == "UNAVAILABLE"
        with Access(ca=ca).channel(listener.address) as channel:
            events = NetworkServiceStub(channel).Subscribe(pb.SubscribeRequest())
            assert failure(next, events)[0] == "UNAUTHENTICATED"
            assert health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest()).status
        target = ("127.0.0.1", listener.port)
        for login in ({"token": "s3cret"}, {"username": "any", "password": "s3cret"}):
            with gNMIclient(target, path_cert=str(ca), **login) as client:
                assert client.get(path=["/"])["notification"]
        with pytest.raises(gNMIException, match="authorization"):
            gNMIclient(target, path_cert=str(ca)).connect()
        assert "s3cret" not in repr(listener) + repr(Access("s3cret"))


def test_only_clients_that_the_authority_signed_get_in(identity, tmp_path):
    known, stranger = self_signed(tmp_path, "known"), self_signed(tmp_path, "stranger")
    with served(Listener(client_ca=known[0], **identity)) as server:
        (listener,) = server.listeners
        assert call(listener, Access("", identity["cert"], *known)).stream_id
        for shown in (stranger, ()):
            assert failure(call, listener, Access("", identity["cert"], *shown))[0] == "UNAVAILABLE"


def test_bad_certificates_are_named(identity, tmp_path):
    _, other_key = self_signed(tmp_path, "other")
    for keys, cause in [
        ({"cert": identity["cert"]}, "go together"),
        (identity | {"key": other_key}, "server.pem: is no PEM certificate that goes with"),
        (identity | {"key": tmp_path / "none"}, "none: No such file"),
        (identity | {"client_ca": other_key}, "other.key: holds no PEM certificate"),
        ({"client_ca": identity["cert"]}, "needs --tls-cert"),
    ]:
        with pytest.raises(InputError, match=cause):
            Listener(**keys)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_token_comes_from_a_file_or_else_the_environment(tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("LIGHTLOOP_TOKEN", "outer")
    file = tmp_path / "token"
    file.write_bytes("inner\r\n".encode(encoding))
    assert (read_token(file), read_token()) == ("inner", "outer")
    for text in ("", "two words"):
        file.write_text(text, encoding)
        with pytest.raises(InputError, match="one word") as caught:
            read_token(file)
        assert "two words" not in str(caught.value)


def test_a_port_in_use_is_not_shared():
    with (
        served(Listener()) as first,
        pytest.raises(LightloopError, match="in use"),
        served(first.listeners[0]),
    ):
        pass
