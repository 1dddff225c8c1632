"""Check every byte of an archive's store. Nothing is changed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hypsos.archive.hashes import sha256_file, unseal
from hypsos.archive.inputs import find_archive, is_bag
from hypsos.archive.line_ends import (
    GIT_ATTRIBUTES,
    NO_CONVERSION,
    ONLY_LINE_ENDS,
    is_record_with_other_line_ends,
    matches_with_other_line_ends,
)
from hypsos.archive.releases import Amendment, Release, with_amendments
from hypsos.archive.store import (
    AMENDMENTS,
    NEVER_RUN,
    NUMBERED_RECORD,
    PUSHED_TO,
    RELEASES,
    UNFINISHED_PULL,
    VERSIONS,
    Kind,
    Store,
)
from hypsos.archive.versions import Version, load_version, record_name, tables_from_json
from hypsos.audit.bag import stored_inputs
from hypsos.audit.verdict import PULL_NOT_ENDED, Problem, Verdict
from hypsos.errors import DamageError, HypsosError
from hypsos.progress import announce
from hypsos.schemas.findings import counted, some_of

_HASHED = re.compile(r"(?:(?:raw|tables)/[0-9a-f]{2}|damaged)/([0-9a-f]{64})(?:\.parquet|\.was-.*)?")
_SEALED = re.compile(
    r"(?:format|head|steps/[0-9a-f]{2}/[0-9a-f]{64})\.json"
    rf"|(?:{VERSIONS}|{RELEASES}|{AMENDMENTS})/{NUMBERED_RECORD.pattern}"
)


def verify_path(path: Path, allowed_signers: Path | None = None) -> Verdict:
    """Check the archive or the bag in a folder."""
    if allowed_signers is not None and not allowed_signers.is_file():
        raise HypsosError(f"There is no file {allowed_signers}. It should list the allowed signers as ssh-keygen does.")
    if is_bag(path):
        from hypsos.audit.verify_bag import verify_bag

        return verify_bag(path, allowed_signers)
    try:
        store = find_archive(path)
    except DamageError:
        store = Store(path.resolve())
    return _StoreCheck(store).verdict(allowed_signers)


def objects_of(version: Version) -> Iterator[tuple[Kind, str, str]]:
    """Yield the kind, the hash and a description of each stored file that a version names."""
    for path, entry in stored_inputs(version).items():
        yield "raw", entry.sha256, path
    for name, parts in version.tables.items():
        for part in parts:
            yield "tables", part.sha256, f"table {name}" + (f" of season {part.season}" if part.season else "")


def verify_version(store: Store, version: Version) -> None:
    """Raise `DamageError` unless the version, and the chain that leads to it, is whole."""
    for kind, sha256, _ in objects_of(version):
        store.checked_path(kind, sha256)
    while version.number > 1:
        parent = load_version(store, version.number - 1)
        if parent.sha256 != version.parent:
            raise DamageError(f"Version {parent.number} is not the parent of the next one. Run `hypsos verify`.")
        version = parent


class _StoreCheck:
    """One check of a store. Files are named by their paths within it."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.found = Verdict(f"archive {store.root}")
        self.faults: dict[str, str] = {}
        self.records: dict[str, tuple[str, Any]] = {}
        self.names: set[str] = set()
        self.touched: dict[str, set[int]] = defaultdict(set)  # the versions that need each file
        self.holds: dict[str, str] = {}  # what each faulty file holds, in words

    def verdict(self, allowed_signers: Path | None) -> Verdict:
        self._check_files()
        if not self.names:
            return self._verdict_without_files(allowed_signers)
        versions = self._check_chain()
        self._check_objects(versions)
        releases = self._check_releases(versions, allowed_signers)
        for name, fault in sorted(self.faults.items()):
            numbers = tuple(sorted(self.touched[name]))
            names = tuple(release.name for release in releases if release.version in numbers)
            held = f"; it holds {self.holds[name]}" if name in self.holds else ""
            self.found.problems.append(Problem(f"store/{name}", fault + held, numbers, names))
        return self.found

    def _verdict_without_files(self, allowed_signers: Path | None) -> Verdict:
        if not (self.store.scratch / NEVER_RUN).exists():
            has_run = (self.store.scratch / "lock").exists() or (self.store.root / "reports").exists()
            cause = (
                "though the archive has run before" if has_run else "so either the archive has never run, or it is lost"
            )
            self.found.problems.append(Problem("store", f"is missing or empty, {cause}"))
        elif allowed_signers:
            self.found.problems.append(Problem("store", "is empty, as the archive has never run; nothing is signed"))
        return self.found

    def _check_files(self) -> None:
        # A writer may be at work. Each of these is written after what it names, so they are listed in that order.
        folder, strays = self.store.folder, set()
        for pattern in ("head.json", f"{AMENDMENTS}/*", f"{RELEASES}/*", f"{VERSIONS}/*", "steps/*/*", "**/*"):
            for path in sorted(folder.glob(pattern)):
                name = path.relative_to(folder).as_posix()
                is_late = pattern == "**/*" and _SEALED.fullmatch(name) and name != "format.json"
                if name in self.names or is_late or path.is_dir() or name in (UNFINISHED_PULL, PUSHED_TO):
                    continue
                if not (_HASHED.fullmatch(name) or _SEALED.fullmatch(name) or name == GIT_ATTRIBUTES):
                    strays.add(f"store/{name}")
                    continue
                self.names.add(name)
                announce(f"checking file {len(self.names):,}")
                self._check_file(name, path)
        self.found.files, self.found.stray_files = len(self.names), sorted(strays)
        if self.store.has_record(UNFINISHED_PULL):
            self.faults[UNFINISHED_PULL] = PULL_NOT_ENDED
        if self.names and "format.json" not in self.names:
            self.faults["format.json"] = "is missing"
        if self._head.get("gitattributes") and GIT_ATTRIBUTES not in self.names:
            self.faults[GIT_ATTRIBUTES] = "is missing, so git may change the line ends of the store"
        if strays:
            what = counted(len(strays), "file is", "files are")
            listed = some_of(sorted(strays), len(strays), 20)
            self.found.notes.append(f"{what} no part of the store, and passed over: {listed}.")
        if kept := sum(name.startswith("damaged/") for name in self.names):
            self.found.notes.append(f"store/damaged/ keeps {counted(kept, 'damaged file')} as evidence.")

    def _check_file(self, name: str, path: Path) -> None:
        try:
            if match := _HASHED.fullmatch(name):
                if sha256_file(path) != match[1]:
                    converted = matches_with_other_line_ends(path, match[1])
                    self.faults[name] = ONLY_LINE_ENDS if converted else "does not match its hash"
                return
            data = path.read_bytes()
            if name == GIT_ATTRIBUTES:
                if data.replace(b"\r\n", b"\n") != NO_CONVERSION:
                    self.faults[name] = "should hold only the line `* -text`, which keeps git from changing line ends"
                return
            if b"\r" in data and is_record_with_other_line_ends(data):
                self.faults[name] = ONLY_LINE_ENDS
                data = data.replace(b"\r\n", b"\n")
            self.records[name] = unseal(data)
        except ValueError:
            self.faults[name] = "does not match its own checksum"
        except OSError as error:
            self.faults[name] = f"cannot be read: {error.strerror}"

    @property
    def _head(self) -> dict[str, Any]:
        head: dict[str, Any] = self.records.get("head.json", ("", {}))[1]
        return head

    def _numbers(self, folder: str, key_in_head: str) -> range:
        """Return the numbers that a folder must have: up to its highest file, and to what the head has noted."""
        present = [int(Path(name).stem) for name in self.names if name.startswith(f"{folder}/")]
        highest = max([self._head.get(key_in_head, 0), *present])
        return range(1, min(highest, len(present) + 1000) + 1)

    def _check_chain(self) -> dict[int, Version]:
        versions: dict[int, Version] = {}
        numbers = self._numbers(VERSIONS, "number")
        for number in numbers:
            name = record_name(number)
            self.touched[name] = set(range(number, numbers.stop))
            if name not in self.records:
                self.faults.setdefault(name, "is missing from the chain")
                continue
            try:
                version = versions[number] = Version.from_json(*self.records[name])
            except DamageError:
                self.faults[name] = "is no manifest"
                continue
            if version.number != number:
                self.faults[name] = f"holds version {version.number}"
            elif number - 1 in versions and version.parent != versions[number - 1].sha256:
                self.faults[name] = f"does not follow from version {number - 1}: one of the two was rewritten"
        if "head.json" in self.records:
            head = self._head
            if head.get("number") in versions and versions[head["number"]].sha256 != head.get("sha256"):
                self.faults.setdefault(record_name(head["number"]), "is not the version that head.json noted")
        elif versions:
            self.faults.setdefault("head.json", "is missing, so the loss of the newest versions would not show")
        elif not numbers:
            self.faults[VERSIONS] = "is missing or empty, though the store has other files: the history is lost"
        self.touched["format.json"] = set(numbers)
        self.found.versions = len(numbers)
        self.found.head_sha256 = versions[max(versions)].sha256 if versions else None
        return versions

    def _check_objects(self, versions: dict[int, Version]) -> None:
        for number, version in versions.items():
            for kind, sha256, what in objects_of(version):
                if name := self._faulty_object(kind, sha256, record_name(number)):
                    self.touched[name].add(number)
                    self.holds.setdefault(name, what)
        for record, (_, content) in self.records.items():
            if record.startswith("steps/"):
                if content.get("key") != Path(record).stem:
                    self.faults[record] = "is the record of another step"
                for parts in tables_from_json(content.get("outputs", {})).values():
                    for part in parts:
                        self._faulty_object("tables", part.sha256, record)

    def _faulty_object(self, kind: Kind, sha256: str, named_by: str) -> str | None:
        name = f"{kind}/{str(sha256)[:2]}/{sha256}{'.parquet' if kind == 'tables' else ''}"
        if not _HASHED.fullmatch(name):
            self.faults[named_by] = f"names {sha256!r:.80}, which is no hash"
            return None
        if name not in self.names:
            self.faults[name] = "is missing"
        return name if name in self.faults else None

    def _check_releases(self, versions: dict[int, Version], allowed_signers: Path | None) -> list[Release]:
        releases: dict[str, Release] = {}
        for name, content in self._numbered_contents(RELEASES):
            try:
                release = Release.from_json(content)
            except DamageError:
                self.faults[name] = "is no release"
                continue
            self.touched[name] = {release.version}
            if release.version not in versions:
                self.faults[name] = f"releases version {release.version}, which is lost or damaged"
            elif versions[release.version].sha256 != release.version_sha256:
                self.faults[name] = f"was made for another version {release.version}: the history was rewritten"
            elif any(release.name == earlier.name for earlier in releases.values()):
                self.faults[name] = f"uses the name {release.name} a second time"
            releases[name] = release
        amended = with_amendments(list(releases.values()), self._check_amendments(list(releases.values())))
        for name, release in zip(releases, amended, strict=True):
            self.found.check_signatures(f"store/{name}", release, allowed_signers)
        if allowed_signers and not self._numbers(RELEASES, RELEASES):
            self.faults[RELEASES] = "holds no release, so no signature vouches for this archive"
        return amended

    def _check_amendments(self, releases: list[Release]) -> list[Amendment]:
        known = {(release.name, release.sha256) for release in releases}
        amendments = []
        for name, content in self._numbered_contents(AMENDMENTS):
            try:
                amendment = Amendment.from_json(content)
            except DamageError:
                self.faults[name] = "is neither a withdrawal nor a signature"
                continue
            if (amendment.release, amendment.release_sha256) not in known:
                self.faults[name] = f"is about a release {amendment.release} that is lost or was rewritten"
            amendments.append(amendment)
        return amendments

    def _numbered_contents(self, folder: str) -> Iterator[tuple[str, Any]]:
        """Yield each record of a folder that could be read, and note those that are missing."""
        for name in (f"{folder}/{number:06d}.json" for number in self._numbers(folder, folder)):
            if name in self.records:
                yield name, self.records[name][1]
            else:
                self.faults.setdefault(name, "is missing")
