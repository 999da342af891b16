"""Templates as YAML."""

from pathlib import Path

from gcxgc_cli.config.convert import convert
from gcxgc_cli.config.template import FORMAT, FORMAT_VERSION, Template
from gcxgc_cli.errors import UsageError, about
from gcxgc_cli.formats.containers.yaml_file import encode_yaml, read_yaml

_COMMENT = """\
A gcxgc template. Times are first-column minutes and second-column seconds.
A compound may also have: group, constellation, included: false, standard: true.
A region gives its group to every blob inside that has none. Add one like this:
  regions:
  - group: Alkanes
    polygon: [[5, 0.5], [40, 0.5], [40, 1.5], [5, 1.5]]
Landmarks (minutes, seconds, volume) are unnamed blobs that help to register the template."""


def read_template(path: Path) -> Template:
    with about(path):
        data = read_yaml(path)
        if isinstance(data, dict):
            if data.get("format", FORMAT) != FORMAT:
                raise UsageError(f"is no template; its format must be {FORMAT}")
            if (version := data.get("format_version")) not in (None, str(FORMAT_VERSION)):
                raise UsageError(
                    f"has format_version {version}, and this release reads {FORMAT_VERSION}; "
                    "upgrade gcxgc"
                )
        template = convert(data, Template)
        if not (template.compounds or template.regions or template.landmarks):
            raise UsageError("has no compounds and no regions; write one with `gcxgc template`")
        return template


def encode_template(template: Template) -> bytes:
    return encode_yaml(template, _COMMENT)
