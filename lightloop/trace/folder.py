"""Putting a new trace where an old one is, without mixing the two or losing the old."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from lightloop.trace.entries import HEADER
from lightloop_core.errors import InputError, Problem


class TraceFolder:
    """The old trace waits as `NAME.previous` until the new one has ended well."""

    def __init__(self, path: Path, keep_old: bool) -> None:
        self.path, self._keep_old = path, keep_old
        self.staging = path.with_name(f".{path.name}.new")
        self._previous = path.with_name(f"{path.name}.previous")

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other recorders out, and refuse to replace what is no trace."""
        for path in (self.path, self._previous):
            if path.exists() and not (path / HEADER).is_file() and not _is_empty(path):
                cause = "is in the way of the trace: move it, or choose another output folder"
                raise InputError(Problem(str(path), "", cause))
        self.path.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path.with_name(f".{self.path.name}.lock"), thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            raise InputError(Problem(str(self.path), "", "another run is recording here")) from None
        try:
            _remove(self.staging)
            yield
        finally:
            _remove(self.staging)
            with suppress(OSError):
                Path(lock.lock_file).unlink()
            lock.release()

    def set_old_aside(self) -> None:
        if not self.path.exists():
            return
        if self._keep_old:
            numbered = (self.path.with_name(f"{self.path.name}.{n}") for n in count(1))
            self.path.rename(next(path for path in numbered if not path.exists()))
        elif _finished(self._previous) and not _finished(self.path):
            _remove(self.path)
        else:
            _remove(self._previous)
            self.path.rename(self._previous)

    def publish(self) -> None:
        self.set_old_aside()
        self.staging.rename(self.path)

    def drop_old(self) -> None:
        if not self._keep_old:
            _remove(self._previous)


def _is_empty(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())


def _finished(path: Path) -> bool:
    with suppress(OSError, ValueError, LookupError, TypeError):
        return bool(json.loads((path / HEADER).read_bytes())["end"]["status"] == "finished")
    return False


def _remove(path: Path) -> None:
    if path.is_symlink():
        path.unlink()
    elif path.exists():
        shutil.rmtree(path)
