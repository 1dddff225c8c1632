"""What `verify` has found."""

from dataclasses import dataclass, field
from pathlib import Path

from hypsos.archive.releases import Release
from hypsos.archive.signatures import allowed_signer, is_intact


@dataclass(frozen=True)
class Problem:
    path: str
    message: str
    versions: tuple[int, ...] = ()
    releases: tuple[str, ...] = ()


@dataclass
class Verdict:
    what: str
    files: int = 0
    versions: int = 0
    head_sha256: str | None = None
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.problems

    def check_signature(self, path: str, release: Release, allowed_signers: Path | None) -> None:
        """With a list of signers, a release without a signature fails too: else stripping it would do."""
        fault = None
        if release.signature is None:
            if allowed_signers:
                fault = "is not signed, so nothing vouches for it"
            else:
                self.notes.append(f"Release {release.name} is not signed, so a rewritten history would not show.")
        elif not is_intact(release):
            fault = "does not fit its signature: it was changed after signing"
        elif allowed_signers is None:
            self.notes.append(f"Release {release.name} is signed; --allowed-signers FILE checks by whom.")
        elif signer := allowed_signer(release, allowed_signers):
            self.notes.append(f"Release {release.name} is signed by {signer}.")
        else:
            fault = f"is signed with a key that is not in {allowed_signers}"
        if fault:
            self.problems.append(Problem(path, f"release {release.name} {fault}", (release.version,), (release.name,)))
