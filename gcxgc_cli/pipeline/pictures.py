"""Writing a picture."""

from pathlib import Path
from typing import TYPE_CHECKING

from gcxgc_cli.formats.atomic import write_bytes
from gcxgc_cli.render.encoding import picture_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_picture(path: Path, figure: "Figure") -> None:
    write_bytes(path, picture_bytes(figure, path))
