"""Failed calls, on both sides of the wire."""

from collections.abc import Iterator, Sized
from contextlib import contextmanager

import grpc

from lightloop_core.errors import LightloopError

MAX_ID_CHARS = 128


class ServiceError(LightloopError):
    """A call failed. `code` is its gRPC status, and `message` starts with the field at fault."""

    def __init__(self, code: grpc.StatusCode, message: str) -> None:
        super().__init__(code, message)
        self.code, self.message = code, message

    def __str__(self) -> str:
        return f"{self.message} ({self.code.name})"


def invalid(field: str, cause: str) -> ServiceError:
    return ServiceError(grpc.StatusCode.INVALID_ARGUMENT, f"{field}: {cause}")


def not_found(field: str, cause: str) -> ServiceError:
    return ServiceError(grpc.StatusCode.NOT_FOUND, f"{field}: {cause}")


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Make a `ValueError` in the block the fault of a field of the request."""
    try:
        yield
    except ValueError as error:
        raise invalid(field, str(error)) from None


def check_batch(field: str, items: Sized, limit: int) -> None:
    if len(items) > limit:
        raise invalid(field, f"{len(items)} in one call, and the limit is {limit}")


def check_id(field: str, text: str) -> None:
    if len(text) > MAX_ID_CHARS or not text.isprintable():
        raise invalid(field, f"must be at most {MAX_ID_CHARS} printable characters")
