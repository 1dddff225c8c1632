"""What `verify` has found."""

from dataclasses import dataclass, field
from pathlib import Path

from hypsos.archive.line_ends import LINE_ENDS_REMEDY, ONLY_LINE_ENDS
from hypsos.archive.releases import Release
from hypsos.archive.signatures import Signed, identify_signer, is_intact
from hypsos.schemas.findings import counted

_UNSIGNED = "is not signed, so nothing vouches for it"
PULL_NOT_ENDED = "shows that a pull has not ended, so the newest versions may be missing"
_OTHER_SIGNER = "signed with a key"


@dataclass(frozen=True)
class Problem:
    """A fault in one file, and the versions and releases that need the file."""

    path: str
    message: str
    versions: tuple[int, ...] = ()
    releases: tuple[str, ...] = ()


@dataclass
class Verdict:
    """The result of checking an archive or a bag. A note is worth knowing, but is no fault."""

    what: str
    files: int = 0
    versions: int = 0
    head_sha256: str | None = None
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    stray_files: list[str] = field(default_factory=list)  # in the store, but no part of it

    @property
    def ok(self) -> bool:
        """Whether no fault was found."""
        return not self.problems

    @property
    def summary(self) -> str:
        """The verdict in one sentence."""
        if self.ok and not self.versions:
            return (
                f"The {self.what} has never run{' to its end' if self.files else ''}, so it has no version to verify."
            )
        state = "is sound" if self.ok else f"has {counted(len(self.problems), 'fault')}"
        return (
            f"The {self.what} {state}: {counted(self.files, 'file')} and {counted(self.versions, 'version')} checked."
        )

    @property
    def remedy(self) -> str:
        """What to do about the faults."""
        if any(problem.message == PULL_NOT_ENDED for problem in self.problems):
            return "Do `hypsos pull` again."
        line_ends = [problem.message.startswith(ONLY_LINE_ENDS) for problem in self.problems]
        remedies = [f"{LINE_ENDS_REMEDY}."] if any(line_ends) else []
        unsigned = [problem.message.endswith(_UNSIGNED) for problem in self.problems]
        if any(unsigned):
            remedies.append("If a release is right, sign it in its archive with `hypsos release NAME --sign KEY`.")
        other_signers = [_OTHER_SIGNER in problem.message for problem in self.problems]
        if any(other_signers):
            remedies.append("Check the list of signers: each line is a name, and then the public key.")
        if sum(line_ends) + sum(unsigned) + sum(other_signers) < len(self.problems):
            remedies.append(
                "Ask for a new copy of the bag."
                if self.what.startswith("bag")
                else "`hypsos run --rebuild` restores tables; a backup restores the rest."
                if self.head_sha256
                else "If the archive has had versions, restore its store from a backup before the next run."
            )
        return " ".join(remedies)

    def check_signatures(self, path: str, release: Release, allowed_signers: Path | None) -> None:
        """Check every signature on a release and on its amendments.

        With a list of signers, one of them must have signed. Otherwise a forger could just remove the signature.
        """
        records: list[tuple[str, Signed]] = [(f"release {release.name}", release)]
        for amendment in release.amendments:
            what = "the withdrawal of release" if amendment.action == "withdraw" else "release"
            records.append((f"{what} {release.name}", amendment))
        faults, doubts, vouched = [], [], False
        for what, record in records:
            if record.signature is None:
                continue
            if not is_intact(record):
                faults.append(f"{what} does not fit its signature: it was changed after signing")
            elif allowed_signers is None:
                self._note(f"{what} is signed; --allowed-signers FILE checks by whom")
            else:
                is_allowed, words = _describe_signer(record, allowed_signers)
                if is_allowed:
                    vouched = True
                    self._note(f"{what} is {words}")
                else:
                    doubts.append(f"{what} is {words}")
        if allowed_signers is None:
            if not release.signed:
                self._note(f"release {release.name} is not signed, so a rewritten history would not show")
        elif vouched:
            for doubt in doubts:
                self._note(f"{doubt}; that signature counts for nothing")
        elif not faults:
            faults = doubts[:1] or [f"release {release.name} {_UNSIGNED}"]
        if withdrawal := release.withdrawal:
            unsigned = "" if withdrawal.signature else ", and no signature covers the withdrawal"
            self._note(
                f"release {release.name} was withdrawn by {withdrawal.author} on {withdrawal.time[:10]}{unsigned}"
            )
        self.problems += [Problem(path, fault, (release.version,), (release.name,)) for fault in faults]

    def _note(self, words: str) -> None:
        if (note := f"{words[0].upper()}{words[1:]}.") not in self.notes:
            self.notes.append(note)


def _describe_signer(record: Signed, allowed_signers: Path) -> tuple[bool, str]:
    """Return whether an allowed signer made the signature, and words that follow 'the release is'."""
    signer = identify_signer(record, allowed_signers)
    if signer.standing == "allowed":
        return True, f"signed by {signer.name}"
    if signer.standing == "retired":
        return True, (
            f"signed by {signer.name}. That key has been retired since, and was valid at {record.time}, "
            "the time that the signer gave"
        )
    if signer.standing == "restricted":
        return False, (
            f"{_OTHER_SIGNER} of {signer.name}, but {allowed_signers} does not allow that key "
            f"to sign a release at {record.time}"
        )
    return False, f"{_OTHER_SIGNER} that is not in {allowed_signers}"
