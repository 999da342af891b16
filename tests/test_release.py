"""What release 0.1.0 promised. It wrote the fixtures itself, and they are never made again."""

import inspect
import json
import shutil
from pathlib import Path

import click
import pytest
import yaml
from msgspec import inspect as types

import gcxgc_cli
from gcxgc_cli.cli.main import gcxgc as commands
from gcxgc_cli.config.method import Method
from gcxgc_cli.config.report import Report
from gcxgc_cli.config.template import Template
from tests.support import ROOT, rows_of

RELEASE = ROOT / "tests" / "fixtures" / "release-0.1.0"
CONTRACT = yaml.safe_load((RELEASE / "contract.yaml").read_text())
REPORTS = dict(line.split(": ") for line in (RELEASE / "commands.txt").read_text().splitlines())


@pytest.fixture(autouse=True)
def _with_the_stored_runs():
    for name in ("a.h5", "b.h5"):
        shutil.copy(RELEASE / name, name)


@pytest.mark.parametrize("name", CONTRACT["flags"])
def test_commands_keep_their_flags(name):
    options = commands.get_command(click.Context(commands), name).params
    flags = {flag for option in options for flag in (*option.opts, *option.secondary_opts)}
    assert set(CONTRACT["flags"][name].split()) - flags == set()


def keys_of(kind, prefix=""):
    """Dotted keys, and `key=word` for each word that a key allows."""
    match kind:
        case types.StructType():
            for field in kind.fields:
                yield prefix + field.encode_name
                yield from keys_of(field.type, f"{prefix}{field.encode_name}.")
        case types.UnionType():
            yield from (key for member in kind.types for key in keys_of(member, prefix))
        case types.VarTupleType():
            yield from keys_of(kind.item_type, prefix)
        case types.DictType():
            yield from keys_of(kind.value_type, prefix)
        case types.LiteralType():
            yield from (f"{prefix[:-1]}={word}" for word in kind.values)


@pytest.mark.parametrize("config", [Method, Report, Template])
def test_configs_keep_their_keys(config):
    assert set(CONTRACT["keys"][config.__name__]) - set(keys_of(types.type_info(config))) == set()


@pytest.mark.parametrize("name", CONTRACT["api"])
def test_the_api_keeps_its_names_and_parameters(name):
    member, parameters = getattr(gcxgc_cli, name), CONTRACT["api"][name]
    assert name in gcxgc_cli.__all__
    if parameters:
        assert [p for p in inspect.signature(member).parameters if p in parameters] == parameters


def test_the_objects_of_the_api_keep_their_attributes():
    run = gcxgc_cli.read("a.h5")
    images = (run.chromatogram.intensity, run.signal, run.noise, run.blobs.labels)
    assert {image.shape for image in images} == {(60, 100)}
    axes = run.axes
    assert (axes.minutes(15.0), axes.seconds(50.0), axes.x(3.0), axes.y(2.0)) == (3, 2, 15, 50)
    assert run.provenance["settings"]["detection"]["min_snr"] == 5
    found = gcxgc_cli.register(run, "b.h5")
    assert found.summary()["e"] == found.transform.coefficients["e"]
    assert len(found.transform.apply(found.source)) == len(found.matches()["Kept"]) == 14


@pytest.mark.parametrize("report", REPORTS)
def test_stored_runs_give_the_columns_and_numbers_that_they_gave(gcxgc, report):
    expected, found = rows_of((RELEASE / report).read_text()), gcxgc(*REPORTS[report].split()).rows
    assert list(found[0])[: len(expected[0])] == list(expected[0])
    for old, new in zip(expected, found, strict=True):
        for name, cell in old.items():
            assert new[name] == cell or float(new[name]) == pytest.approx(
                float(cell), rel=1e-7, abs=1e-4 if name.startswith("PeakI") else 1e-9
            ), name


def test_the_summary_keeps_its_keys(gcxgc):
    gcxgc("stats", "a.h5", "--summary", "s.json")
    summary = json.loads(Path("s.json").read_text())
    whole = "schema_version gcxgc_version command exit_status error warnings outputs settings"
    each = "path run role status error warnings notes counts outputs sha256 settings"
    assert set(whole.split()) <= set(summary)
    assert set(each.split()) <= set(summary["inputs"][0])
    assert summary["schema_version"] == 1
