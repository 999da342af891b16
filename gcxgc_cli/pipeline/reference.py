"""A reference run, loaded once in each process however many inputs are compared with it."""

import uuid
from dataclasses import dataclass, field
from functools import lru_cache

from gcxgc_cli.batch.inputs import Input
from gcxgc_cli.errors import collecting
from gcxgc_cli.pipeline.recipe import Recipe
from gcxgc_cli.pipeline.results import InputResult, result_of
from gcxgc_cli.pipeline.stages import Sample, load


@dataclass(frozen=True)
class Reference:
    """It is sent to a worker without its sample, and the worker reads the file itself."""

    token: str
    """Tells one command from the next in a worker that outlives them."""
    item: Input = field(compare=False)
    recipe: Recipe = field(compare=False)
    pixels_for: str = field(compare=False)
    loaded: Sample | None = field(compare=False)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "loaded": None}

    @property
    def sample(self) -> Sample:
        return self.loaded or _loaded_in_worker(self)


def load_reference(recipe: Recipe, pixels_for: str, item: Input) -> InputResult[Reference]:
    sample = load(item, recipe, pixels_for)
    return result_of(sample, Reference(uuid.uuid4().hex, item, recipe, pixels_for, sample))


@lru_cache(maxsize=1)
def _loaded_in_worker(reference: Reference) -> Sample:
    # Its messages were given when it was first loaded.
    with collecting():
        return load(reference.item, reference.recipe, reference.pixels_for)
