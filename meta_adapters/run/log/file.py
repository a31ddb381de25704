"""A file that one run appends to, under a lock that dies with its process."""

import contextlib
import errno
import io
import os
import shutil
import stat
import sys
import time
import warnings
import weakref
from pathlib import Path

SYNC_SECONDS = 1.0  # Only a power cut can lose what is not synced, and a sync is slow.

_open_files: "weakref.WeakSet[io.FileIO]" = weakref.WeakSet()

if sys.platform == "win32":
    import msvcrt

    LOCKED_BYTE = 2**40  # Past any end, since Windows keeps readers from a locked byte too.

    def _lock(file: io.FileIO, held: bool) -> None:
        file.seek(LOCKED_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _lock(file: io.FileIO, held: bool) -> None:
        # A lock by `lockf` would end whenever a callback opened and closed the same file.
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)

    def _close_inherited() -> None:
        """Or a forked worker that outlives a killed run would keep its lock."""
        for file in list(_open_files):
            file.close()

    os.register_at_fork(after_in_child=_close_inherited)


class LockedFile:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser().resolve()  # The objective may change directory.
        self._synced_at = time.monotonic()
        self._open()

    def read(self) -> bytes:
        self._file.seek(0)
        data = self._file.readall()
        self._size = len(data)
        return data

    def has_changed(self) -> bool:
        """Whether another program has saved, moved or deleted the file since it was read."""
        try:
            found = os.stat(self.path)
        except FileNotFoundError:
            return True
        return (found.st_ino, found.st_size) != (self._inode, self._size)

    def reopen(self) -> None:
        self.close()
        self._open()

    def cut(self, size: int) -> None:
        if size < self._size:
            self._size = self._file.truncate(size)

    def append(self, data: bytes) -> None:
        """All of `data`, or on an error none of it."""
        try:
            written = 0
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)
            raise
        self._size += len(data)
        if time.monotonic() >= self._synced_at + SYNC_SECONDS:
            os.fsync(self._file)
            self._synced_at = time.monotonic()

    def replace(self, data: bytes) -> None:
        """At any moment, the path holds all of the old content or all of the new."""
        new = self.path.with_name(f".{self.path.name}.new")
        try:
            with new.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file)
            shutil.copymode(self.path, new)
            if sys.platform == "win32":  # It replaces no file that is open.
                self.close()
            new.replace(self.path)
        finally:
            new.unlink(missing_ok=True)
            self.reopen()

    def close(self) -> None:
        if not self._file.closed:
            with contextlib.suppress(OSError):
                _lock(self._file, held=False)
            self._file.close()

    def _open(self) -> None:
        if self.path.exists() and not stat.S_ISREG(self.path.stat().st_mode):
            raise ValueError("it is not a regular file: give the path of a CSV file.")
        self._file = io.FileIO(str(self.path), "a+")
        _open_files.add(self._file)
        opened = os.fstat(self._file.fileno())
        self._inode, self._size = opened.st_ino, opened.st_size
        try:
            _lock(self._file, held=True)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                self._file.close()
                raise ValueError(
                    "it is being written by another run: wait for that, or name another file."
                ) from None
            warnings.warn(
                f"{self.path} cannot be locked ({error}): let only one run write to it.",
                stacklevel=2,
            )
        if self.has_changed():  # By the run that held the lock until a moment ago.
            self.reopen()
