"""A reference run, loaded once in each process however many inputs are compared with it."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from gcxgc_cli.errors import Messages, collecting
from gcxgc_cli.pipeline.stages import Recipe, Sample, load


@dataclass(frozen=True)
class Reference:
    """Small enough to send to a worker, which reads the file itself."""

    path: Path
    label: str
    recipe: Recipe
    pixels_for: str
    token: str
    """Tells one command from the next in a worker that outlives them."""

    def __hash__(self) -> int:
        return hash(self.token)

    @property
    def sample(self) -> Sample:
        return loaded(self)[0]


@lru_cache(maxsize=1)
def loaded(reference: Reference) -> tuple[Sample, Messages]:
    with collecting() as messages:
        return load(reference.path, reference.recipe, reference.pixels_for), messages
