"""Where a server listens and whom it admits; and what a client shows to be admitted."""

import codecs
import ipaddress
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path

import grpc

from lightloop_core.errors import InputError, Problem

TOKEN_VARIABLE = "LIGHTLOOP_TOKEN"
KEEPALIVE = (
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
)
"""Both ends ping, so that a peer that has vanished does not hold a stream for ever."""

Metadata = tuple[tuple[str, str], ...]


def is_loopback(host: str) -> bool:
    """Judged from the text alone: a name that merely resolves to loopback does not count.

    >>> [is_loopback(host) for host in ("localhost", "127.0.0.2", "[::1]", "0.0.0.0", "lab")]
    [True, True, True, False, False]
    """
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def read_token(file: Path | None = None) -> str:
    """The token in a file, else the one in the environment, else ""."""
    if file is None:
        source, token = TOKEN_VARIABLE, os.environ.get(TOKEN_VARIABLE, "").strip()
    else:
        raw = _read(file)
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        source, token = str(file), raw.decode("utf-16" if wide else "utf-8-sig", "replace").strip()
    if file or token:
        _check_token(token, source)
    return token


def _check_token(token: str, source: str) -> None:
    if not (0 < len(token) <= 4096 and all("!" <= letter <= "~" for letter in token)):
        raise InputError(Problem(source, "", "a token is one word of printable ASCII"))


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(Problem(str(path), "", error.strerror or "cannot be read")) from None


def _authority(path: Path | None) -> bytes | None:
    """PEM certificates to trust. gRPC would take anything, and fail each handshake later."""
    if path is None:
        return None
    pem = _read(path)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise InputError(Problem(str(path), "", "holds no PEM certificate")) from None
    return pem


def _identity(cert: Path | None, key: Path | None) -> tuple[bytes, bytes] | None:
    """A private key and its certificate chain."""
    if cert is None and key is None:
        return None
    if cert is None or key is None:
        raise InputError(Problem(str(cert or key), "", "a certificate and its key go together"))
    pair = _read(key), _read(cert)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
    except ssl.SSLError:
        cause = f"is no PEM certificate that goes with an unencrypted key in {key}"
        raise InputError(Problem(str(cert), "", cause)) from None
    return pair


@dataclass(frozen=True)
class Listener:
    """A server's address and guard. One that would be open to the network cannot be made."""

    host: str = "127.0.0.1"
    port: int = 0
    """Zero takes a free one."""
    cert: Path | None = None
    key: Path | None = None
    client_ca: Path | None = None
    token: str = field(default="", repr=False)
    insecure: bool = False

    def __post_init__(self) -> None:
        if self.client_ca and not self.cert:
            raise InputError(Problem("", "--client-ca", "needs --tls-cert and --tls-key"))
        if not (self.guarded or self.insecure or is_loopback(self.host)):
            cause = (
                f"{self.host!r} is not loopback, so it needs TLS (--tls-cert, --tls-key) and a "
                f"token (--token-file, {TOKEN_VARIABLE}) or client certificates (--client-ca); "
                "--insecure serves without them"
            )
            raise InputError(Problem("", "--host", cause))
        self.credentials()

    @property
    def guarded(self) -> bool:
        return bool(self.cert and (self.token or self.client_ca))

    @property
    def address(self) -> str:
        bare = self.host.strip("[]")
        return f"[{bare}]:{self.port}" if ":" in bare else f"{bare}:{self.port}"

    def credentials(self) -> grpc.ServerCredentials | None:
        identity, clients = _identity(self.cert, self.key), _authority(self.client_ca)
        if identity is None:
            return None
        return grpc.ssl_server_credentials([identity], clients, clients is not None)


@dataclass(frozen=True)
class Access:
    """How a client connects. With a `ca` or a certificate, or with `tls`, it uses TLS."""

    token: str = field(default="", repr=False)
    ca: Path | None = None
    cert: Path | None = None
    key: Path | None = None
    tls: bool = False
    insecure: bool = False
    """Whether the token may leave this machine unencrypted."""

    @property
    def metadata(self) -> Metadata:
        return (("authorization", f"Bearer {self.token}"),) if self.token else ()

    def channel(self, address: str) -> grpc.Channel:
        host, _, port = address.rpartition(":")
        if not (host and port.isdecimal() and 0 < int(port) < 2**16):
            raise InputError(Problem("", address, "an address is HOST:PORT, as in 127.0.0.1:50051"))
        if self.token:
            _check_token(self.token, "token")
        options = [
            *KEEPALIVE,
            ("grpc.enable_http_proxy", int(not is_loopback(host))),
            ("grpc.max_receive_message_length", -1),
            ("grpc.initial_reconnect_backoff_ms", 100),
            ("grpc.max_reconnect_backoff_ms", 1000),
            # Or a new channel would inherit the back-off of one that failed.
            ("grpc.use_local_subchannel_pool", 1),
        ]
        if self.tls or self.ca or self.cert or self.key:
            key, chain = _identity(self.cert, self.key) or (None, None)
            credentials = grpc.ssl_channel_credentials(_authority(self.ca), key, chain)
            return grpc.secure_channel(address, credentials, options)
        if self.token and not (self.insecure or is_loopback(host)):
            cause = (
                "the token would leave this machine unencrypted: use TLS, or allow it as insecure"
            )
            raise InputError(Problem("", address, cause))
        return grpc.insecure_channel(address, options)
