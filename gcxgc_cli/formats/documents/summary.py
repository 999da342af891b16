"""The JSON summary of a command, which docs/unattended.md specifies."""

import json
from pathlib import Path
from typing import Any

import msgspec

from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.version import __version__

SCHEMA_VERSION = 1


def write_summary(path: Path, content: dict[str, Any]) -> None:
    document = {"schema_version": SCHEMA_VERSION, "gcxgc_version": __version__, **content}
    plain = msgspec.to_builtins(document, enc_hook=str)
    write_bytes(path, (json.dumps(plain, indent=2, allow_nan=False) + "\n").encode())
