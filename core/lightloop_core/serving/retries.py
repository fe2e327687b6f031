"""Request ids, which make a retry do nothing twice."""

import hashlib

from google.protobuf.message import Message

from lightloop_core.serving.status import check_id, invalid

KEPT_REQUESTS = 100_000


def fingerprint(request: Message) -> bytes:
    """What tells a retry from another request that reuses its id."""
    check_id("request_id", request.request_id)  # type: ignore[attr-defined]
    body = request.DESCRIPTOR.name.encode() + request.SerializeToString(deterministic=True)
    return hashlib.blake2b(body, digest_size=16).digest()


def check_same(first: bytes, again: bytes) -> None:
    if first != again:
        raise invalid("request_id", "was used before, for a different request")
