"""What a bag holds for other programs: CSV tables with their Data Package, and W3C PROV lineage."""

import hashlib
import io
import json
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hypsos.archive.releases import Release
from hypsos.archive.snapshot import Snapshot
from hypsos.archive.versions import table_hash
from hypsos.schemas.table import Column, Table
from hypsos.schemas.tables import PUBLIC

_FIELD_TYPES = {"text": "string", "time": "datetime"}


def derived_files(snapshot: Snapshot, release: Release) -> Iterator[tuple[str, list[bytes]]]:
    resources = []
    for table in filter(snapshot.count, PUBLIC):
        data = csv_bytes(snapshot.table(table))
        resources.append(_resource(table, data))
        yield f"data/csv/{table.name}.csv", [data]
    settings = snapshot.version.settings
    package = {
        "name": "hypsos-release",
        "title": f"{settings['name']}: {release.name}",
        "description": release.reason,
        "created": release.time,
        "contributors": [{"title": release.author}],
        "hypsos": {"version": release.version, "height_system": settings["height_system"]},
        "resources": resources,
    }
    for name, content in (("datapackage", package), ("provenance", _provenance(snapshot, release))):
        yield f"data/{name}.json", [json.dumps(content, indent=1).encode()]


def csv_bytes(rows: pa.Table) -> bytes:
    for at, field in enumerate(rows.schema):
        if pa.types.is_timestamp(field.type):
            rows = rows.set_column(at, field.name, pc.strftime(rows[at], "%Y-%m-%dT%H:%M:%SZ"))
    sink = io.BytesIO()
    pyarrow.csv.write_csv(rows, sink)
    return sink.getvalue()


def _resource(table: Table, data: bytes) -> dict[str, Any]:
    return {
        "name": table.name,
        "description": table.meaning,
        "path": f"csv/{table.name}.csv",
        "format": "csv",
        "mediatype": "text/csv",
        "encoding": "utf-8",
        "dialect": {"csv": {"delimiter": ",", "doubleQuote": True, "skipInitialSpace": False}},
        "bytes": len(data),
        "hash": f"sha256:{hashlib.sha256(data).hexdigest()}",
        "schema": {"fields": [_field(column) for column in table.columns], "primaryKey": list(table.key)},
    }


def _field(column: Column) -> dict[str, Any]:
    field: dict[str, Any] = {"name": column.name, "type": _FIELD_TYPES.get(column.type, column.type)}
    field["description"] = column.meaning + (f" [{column.unit}]" if column.unit else "")
    constraints = {"minimum": column.minimum, "maximum": column.maximum, "enum": list(column.choices) or None}
    constraints = {name: value for name, value in constraints.items() if value is not None}
    return field | ({"constraints": constraints} if constraints else {})


def _provenance(snapshot: Snapshot, release: Release) -> dict[str, Any]:
    version = snapshot.version
    files = {name: f"v:input/{quote(name)}" for name in version.inputs}
    entities: dict[str, Any] = {files[n]: {"prov:label": n, "v:sha256": e.sha256} for n, e in version.inputs.items()}
    entities |= {f"v:table/{n}": {"prov:label": n, "v:content": table_hash(p)} for n, p in version.tables.items()}
    entities["v:release"] = {"prov:label": release.name, "v:reason": release.reason}

    relations: dict[str, list[dict[str, str]]] = {"used": [], "wasGeneratedBy": [], "wasAssociatedWith": []}
    activities = {}
    for step in version.steps:
        activity = f"v:step/{quote(step['name'])}"
        activities[activity] = {"prov:label": step["name"]}
        used = [f"v:table/{name}" for name in step["inputs"] if name in version.tables]
        used += [
            entity
            for name, entity in files.items()
            if any(name.startswith(s) or name.endswith(s) for s in step["files"])
        ]
        made = [f"v:table/{name}" for name in step["outputs"] if name in version.tables]
        relations["used"] += [{"prov:activity": activity, "prov:entity": entity} for entity in used]
        relations["wasGeneratedBy"] += [{"prov:activity": activity, "prov:entity": entity} for entity in made]
        relations["wasAssociatedWith"] += [
            {"prov:activity": activity, "prov:agent": a} for a in ("v:software", "v:author")
        ]
    relations["wasAttributedTo"] = [{"prov:entity": "v:release", "prov:agent": "v:releaser"}]
    relations["wasDerivedFrom"] = [
        {"prov:generatedEntity": "v:release", "prov:usedEntity": f"v:table/{table.name}"}
        for table in filter(snapshot.count, PUBLIC)
    ]

    def agent(kind: str, label: str) -> dict[str, Any]:
        return {"prov:type": {"$": f"prov:{kind}", "type": "xsd:QName"}, "prov:label": label}

    software = agent("SoftwareAgent", f"hypsos {version.software['hypsos']}") | {"v:sha256": version.software["sha256"]}
    return {
        "prefix": {"v": f"urn:hypsos:{version.sha256}:"},
        "entity": entities,
        "activity": activities,
        "agent": {
            "v:software": software,
            "v:author": agent("Person", version.author),
            "v:releaser": agent("Person", release.author),
        },
        **{kind: {f"_:{kind}{at}": entry for at, entry in enumerate(listed)} for kind, listed in relations.items()},
    }
