"""Signatures on releases and their amendments, made and checked by `ssh-keygen -Y`."""

import base64
import subprocess
import tempfile
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from hypsos.archive.releases import Amendment, Release
from hypsos.errors import HypsosError

NAMESPACE = "hypsos-release"
_KEY_OFFSET_BYTES = 10  # after "SSHSIG" and the version number; see OpenSSH's PROTOCOL.sshsig

Signed = Release | Amendment


@dataclass(frozen=True)
class Signer:
    """What a list of allowed signers says about the key of a signature.

    The key is `allowed` today, or `retired` (allowed at the record's time, but no longer), or `restricted` (listed,
    but not for that time or for releases), or `unlisted`.
    """

    standing: Literal["allowed", "retired", "restricted", "unlisted"]
    name: str | None = None


def sign(record: Signed, key: Path) -> str:
    """Return the signature of a record's statement, made with an SSH key."""
    done = _ssh_keygen(["sign", "-f", str(key.absolute()), "-n", NAMESPACE], record.statement)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip()
        raise HypsosError(f"Signing with {key} failed, and nothing was changed: {cause}")
    return done.stdout.decode()


def is_intact(record: Signed) -> bool:
    """Return whether the signature fits the statement, whoever made it."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["check-novalidate", "-n", NAMESPACE, "-s", _saved_signature(record, folder)]
        return _ssh_keygen(arguments, record.statement).returncode == 0


def public_key(record: Signed) -> str:
    """Return the key that made an intact signature, in base64 as a list of signers has it."""
    lines = (record.signature or "").split()
    blob = base64.b64decode("".join(lines[3:-3]) + "==")  # BEGIN SSH SIGNATURE ... END SSH SIGNATURE
    start = _KEY_OFFSET_BYTES + 4
    length = int.from_bytes(blob[_KEY_OFFSET_BYTES:start])
    return base64.b64encode(blob[start : start + length]).decode()


def identify_signer(record: Signed, allowed_signers: Path) -> Signer:
    """Return who made an intact signature, according to a list of allowed signers."""
    if name := _allowed_principal(record, allowed_signers, []):
        return Signer("allowed", name)
    if (time := _local_time(record)) and (
        name := _allowed_principal(record, allowed_signers, [f"-Overify-time={time}"])
    ):
        return Signer("retired", name)
    key = public_key(record)
    for line in allowed_signers.read_text(encoding="utf-8", errors="replace").splitlines():
        if key in line.split()[2:] and not line.lstrip().startswith("#"):
            return Signer("restricted", line.split()[0])
    return Signer("unlisted")


def _allowed_principal(record: Signed, allowed_signers: Path, options: list[str]) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        common = ["-f", str(allowed_signers.absolute()), "-s", _saved_signature(record, folder), *options]
        for principal in _ssh_keygen(["find-principals", *common], b"").stdout.decode(errors="replace").splitlines():
            if _ssh_keygen(["verify", *common, "-I", principal, "-n", NAMESPACE], record.statement).returncode == 0:
                return principal
    return None


def _local_time(record: Signed) -> str | None:
    """Return the record's time on this machine's clock, since older versions of ssh-keygen take no time in UTC."""
    try:
        return datetime.fromisoformat(record.time).astimezone().strftime("%Y%m%d%H%M%S")
    except (ValueError, OverflowError):
        return None


def _saved_signature(record: Signed, folder: str) -> str:
    path = Path(folder, "release.sig")
    path.write_text(record.signature or "", encoding="utf-8", errors="replace")
    return str(path)


def _ssh_keygen(arguments: list[str], message: bytes) -> subprocess.CompletedProcess[bytes]:
    try:
        return subprocess.run(["ssh-keygen", "-Y", *arguments], input=message, capture_output=True, check=False)
    except FileNotFoundError:
        raise HypsosError(
            "Signatures need ssh-keygen, which is not on the PATH. Install OpenSSH 8.2 or later."
        ) from None
