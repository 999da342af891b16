"""The part of a run's provenance that decisions rest on. docs/run-file.md specifies the keys."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import msgspec

from gcxgc_cli.config.method import BackgroundSettings, DetectionSettings
from gcxgc_cli.model import Run


class FileIdentity(msgspec.Struct, frozen=True):
    path: str = ""
    sha256: str = ""


class StageSettings(msgspec.Struct, frozen=True, omit_defaults=True):
    """None for a stage that another program did, or that is still to do."""

    background: BackgroundSettings | None = None
    detection: DetectionSettings | None = None


class Folding(msgspec.Struct, frozen=True):
    phase_s: float | None = None
    mz: tuple[str, ...] = ()


class History(msgspec.Struct, frozen=True, omit_defaults=True):
    """Each field is None where the provenance does not say."""

    source: FileIdentity | None = None
    input: FileIdentity | None = None
    asked: StageSettings | None = None
    version: str | None = None
    fingerprint: str | None = None
    missing: list[str] | None = None
    simulated: Any = None


def history_of(run: Run) -> History:
    """An entry that another program wrote in a form of its own counts as absent."""
    entries = {}
    for field in msgspec.structs.fields(History):
        with suppress(msgspec.ValidationError):
            entries[field.name] = msgspec.convert(run.provenance.get(field.name), field.type)
    return History(**entries)


def folding_of(run: Run) -> Folding:
    try:
        return msgspec.convert(run.settings.get("acquisition", {}), Folding)
    except msgspec.ValidationError:
        return Folding()


def with_history(run: Run, changes: History) -> Run:
    """The run with the entries that `changes` sets, and all its others."""
    entries = msgspec.json.decode(msgspec.json.encode(changes))
    return replace(run, provenance={**run.provenance, **entries})


def with_settings(run: Run, **sections: object) -> Run:
    """The run, recording that it was made with these sections of the method."""
    settings = {**run.settings, **msgspec.to_builtins(sections)}
    return replace(run, provenance={**run.provenance, "settings": settings})
