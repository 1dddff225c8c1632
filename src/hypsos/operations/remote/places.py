"""The two ends of a copy: a folder of this machine, or a place that fsspec reaches. Each holds a `store/`."""

import os
import posixpath
import socket
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import unquote, urlsplit

from hypsos.archive import disk
from hypsos.archive.hashes import file_chunks
from hypsos.errors import HypsosError
from hypsos.schemas.remote_address import SCHEMES, check_remote_address

_CHUNK_BYTES = 1 << 22
_TIMEOUT_S = 60


class Place(Protocol):
    """Files are named by their paths within `store/`. A file that is written appears whole, or not at all."""

    address: str
    workers: int  # how many files may be on their way at once

    def sizes(self) -> dict[str, int]:
        """Return the size of every file."""

    def read(self, name: str) -> Iterator[bytes]:
        """Yield a file's bytes."""

    def write(self, name: str, chunks: Iterable[bytes], *, exclusive: bool = False) -> None:
        """Write a file. If `exclusive`, one that is there already raises `FileExistsError`."""

    def remove(self, name: str) -> None:
        """Delete a file."""


class Folder:
    """A folder of this machine, or of a mounted share."""

    workers = 4

    def __init__(self, root: Path) -> None:
        self.address, self._store, self._scratch = str(root), root / "store", root / "scratch"

    def sizes(self) -> dict[str, int]:
        """Return the size of every file."""
        paths = (path for path in self._store.rglob("*") if path.is_file())
        return {path.relative_to(self._store).as_posix(): path.stat().st_size for path in paths}

    def read(self, name: str) -> Iterator[bytes]:
        """Yield a file's bytes."""
        return file_chunks(self._store / name)

    def write(self, name: str, chunks: Iterable[bytes], *, exclusive: bool = False) -> None:
        """Write a file, and sync it to the disk."""
        disk.write(self._store / name, chunks, self._scratch, exclusive=exclusive)

    def remove(self, name: str) -> None:
        """Delete a file."""
        disk.remove(self._store / name)


class Remote:
    """A bucket of S3, or a folder on an SFTP server."""

    def __init__(self, address: str, files: Any, root: str, *, is_s3: bool) -> None:
        self.address, self._files, self._root, self._is_s3 = address, files, root.rstrip("/"), is_s3
        self.workers = 8 if is_s3 else 1  # one SFTP channel serves one thread
        self._folders = {"/"}  # that are known to be there

    @contextmanager
    def _faults_explained(self) -> Iterator[None]:
        try:
            yield
        except (HypsosError, FileExistsError):
            raise
        except Exception as error:  # each library has its own kinds
            raise _unreachable(self.address, error) from None

    def _path(self, name: str) -> str:
        return f"{self._root}/store/{name}"

    def sizes(self) -> dict[str, int]:
        """Return the size of every file."""
        with self._faults_explained():
            found = self._files.find(self._path("").rstrip("/"), detail=True)
        return {path.removeprefix(self._path("")): entry["size"] for path, entry in found.items()}

    def read(self, name: str) -> Iterator[bytes]:
        """Yield a file's bytes."""
        with self._faults_explained(), self._files.open(self._path(name), "rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk

    def write(self, name: str, chunks: Iterable[bytes], *, exclusive: bool = False) -> None:
        """Write a file. Its bytes are gathered first, so that nothing is sent if their source proves damaged."""
        path = self._path(name)
        with tempfile.TemporaryDirectory(prefix="hypsos-") as folder:
            whole = Path(folder) / "file"
            with whole.open("wb") as file:
                file.writelines(chunks)
            with self._faults_explained():
                if exclusive and self._files.exists(path):
                    raise FileExistsError(path)
                if self._is_s3:
                    self._files.put_file(str(whole), path, mode="create" if exclusive else "overwrite")
                else:
                    self._put_and_rename(whole, path, exclusive)

    def _put_and_rename(self, source: Path, path: str, exclusive: bool) -> None:
        partial = f"{self._root}/scratch/{os.urandom(12).hex()}.partial"
        for folder in (partial, path):
            self._make_folder(posixpath.dirname(folder))
        self._files.ftp.put(str(source), partial)
        # SFTP's own rename refuses to replace a file, and the POSIX extension replaces it in one step.
        (self._files.ftp.rename if exclusive else self._files.ftp.posix_rename)(partial, path)

    def _make_folder(self, folder: str) -> None:
        if folder not in self._folders and not self._files.exists(folder):
            self._make_folder(posixpath.dirname(folder))
            self._files.ftp.mkdir(folder)
        self._folders.add(folder)

    def remove(self, name: str) -> None:
        """Delete a file."""
        with self._faults_explained():
            self._files.rm(self._path(name))


@contextmanager
def open_place(address: str, relative_to: Path) -> Iterator[Place]:
    """Open `s3://bucket/path`, `sftp://user@host/path` or a folder."""
    try:
        check_remote_address(address)
    except ValueError as error:
        raise HypsosError(f"The remote cannot be used: {error}.") from None
    parts = urlsplit(address, allow_fragments=False)
    if parts.scheme not in SCHEMES:
        yield Folder((relative_to / Path(address).expanduser()).resolve())
    elif parts.scheme == "file":
        yield Folder(Path(unquote(parts.path)).resolve())
    else:
        files = _connect(address)
        is_s3 = parts.scheme == "s3"
        try:
            yield Remote(address, files, parts.netloc + parts.path if is_s3 else parts.path, is_s3=is_s3)
        finally:
            if not is_s3:
                files.client.close()


def _connect(address: str) -> Any:
    parts = urlsplit(address)
    try:
        if parts.scheme == "s3":
            from s3fs import S3FileSystem

            return S3FileSystem(use_listings_cache=False)
        return _sftp_with_known_hosts()(parts.hostname, port=parts.port or 22, username=parts.username)
    except ImportError:
        raise HypsosError("S3 and SFTP need the extra `remote`. In a clone: pip install '.[remote]'.") from None
    except Exception as error:
        raise _unreachable(address, error) from None


def _sftp_with_known_hosts() -> Any:
    """Return an SFTP file system class that checks the server's key.

    fsspec's own connection reads no known_hosts file, and so would trust any server.
    """
    import paramiko
    from fsspec.implementations.sftp import SFTPFileSystem

    def connect(files: Any) -> None:
        files.client = paramiko.SSHClient()
        with suppress(OSError):
            files.client.load_system_host_keys()
        try:
            files.client.connect(files.host, timeout=_TIMEOUT_S, **files.ssh_kwargs)
        except Exception:
            files.client.close()
            raise
        # Most requests are small, and each would otherwise wait 40 ms to be sent with the next.
        files.client.get_transport().sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        files.ftp = files.client.open_sftp()
        files.ftp.get_channel().settimeout(_TIMEOUT_S)

    return type("KnownHostSFTP", (SFTPFileSystem,), {"_connect": connect, "cachable": False})


def _unreachable(address: str, error: Exception) -> HypsosError:
    credentials = "the AWS_ variables or ~/.aws" if address.startswith("s3") else "~/.ssh and its known_hosts"
    return HypsosError(
        f"{address} cannot be reached, read or written: {str(error).rstrip('.') or type(error).__name__:.300}. Check "
        f"the address, the free space there, and the credentials in {credentials}. Nothing is damaged, and another try "
        "continues from here."
    )
