"""Whether there is anything to do. An idle run ends here, before any heavy import."""

import tomllib
from dataclasses import dataclass

from hypsos.archive.elevation import model_patterns
from hypsos.archive.held import held_inputs
from hypsos.archive.inputs import SETTINGS, Delivery, gather_inputs
from hypsos.archive.software import describe_software
from hypsos.archive.store import Store
from hypsos.archive.versions import Version, latest_version
from hypsos.operations.outcome import Outcome


@dataclass(frozen=True)
class State:
    """The newest version, and the inputs as they are now."""

    parent: Version | None
    delivery: Delivery

    @property
    def software_changed(self) -> bool:
        """Whether the newest version was made with other software."""
        return self.parent is not None and self.parent.software["sha256"] != describe_software()["sha256"]

    def idle_outcome(self) -> Outcome | None:
        """Return the outcome of a run that has nothing to do, or None if the inputs or the software have changed."""
        if self.parent is None or self.software_changed or self.parent.inputs != self.delivery.inputs:
            return None
        return Outcome(self.parent, False, notices=self.delivery.notices, unreadable_files=self.delivery.unreadable)


def scan_archive(store: Store, *, settle_s: float = 0, rehash: bool = False) -> State:
    """Hash the archive's inputs. A file that changed within the last `settle_s` seconds is left for a later run."""
    store.check_pull_has_ended()
    parent = latest_version(store)
    patterns, held = _inputs_named_in_settings(store)
    delivery = gather_inputs(store, parent, patterns, settle_s=settle_s, rehash=rehash)
    if held:
        for name, (entry, origin) in held_inputs(store, held, parent).items():
            delivery.inputs[name], delivery.origins[name] = entry, origin
    return State(parent, delivery)


def _inputs_named_in_settings(store: Store) -> tuple[dict[str, list[str]], str | None]:
    """Return the paths of the elevation models and grids, and the name of the release to hold."""
    path = store.root / SETTINGS
    data = path.read_bytes() if path.is_file() else b""
    try:
        given = tomllib.loads(data.decode("utf-8-sig"))
        patterns, held = model_patterns(given), given.get("adjustment", {}).get("hold")
        are_texts = all(isinstance(pattern, str) for listed in patterns.values() for pattern in listed)
        if are_texts and isinstance(held, str | None):
            return patterns, held
    except (ValueError, AttributeError, RecursionError):
        pass
    # Another encoding, or a mistake: the full reader copes with the one and explains the other.
    from hypsos.formats.text import decode
    from hypsos.schemas.settings.load import parse_settings

    settings = parse_settings(decode(data))
    return model_patterns(settings.model_dump()), settings.adjustment.hold
