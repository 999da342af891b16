from pathlib import Path

import msgspec
import pytest
import yaml

from gcxgc_cli.config.method import Method
from gcxgc_cli.config.report import Report
from gcxgc_cli.formats.containers.yaml_file import read_config, read_yaml
from gcxgc_cli.formats.documents.template_file import read_template
from tests.support import ROOT, SAMPLES


@pytest.mark.parametrize(("name", "kind"), [("default", Report), ("method", Method)])
def test_shipped_defaults_spell_out_every_setting(name, kind):
    written = yaml.safe_load((ROOT / "configs" / f"{name}.yaml").read_text())
    assert written == msgspec.json.decode(msgspec.json.encode(kind()))
    assert read_config(name, kind)[0] == kind()


@pytest.mark.parametrize(
    "name", ["default", "full", "quantitation", "peak-shape", "column-performance"]
)
def test_shipped_reports_work_by_name(gcxgc, name):
    assert len(gcxgc("stats", SAMPLES / "fuel_a.h5", "--report", name).rows) > 50


@pytest.mark.parametrize(
    ("option", "text", "words"),
    [
        ("--report", "inclde: [Volume]", ["unknown key 'inclde'", "'include'"]),
        ("--report", "include: [Volum]", ["'Volum'", "'Volume'"]),
        ("--report", "units: pixels", ["units", "'pixel'"]),
        ("--report", "w: 200", ["w", "100"]),
        ("--report", "w: 1\nw: 2", ["line 2", "twice"]),
        ("--report", "include: [Volume", ["not valid YAML"]),
        ("--report", "- Volume", ["key: value"]),
        ("--report", "decimal: ','", ["delimiter"]),
        ("--report", "thresholds: {Flags: {min: 1}}", ["no number"]),
        ("--report", "include: " + "[" * 5000, ["nest"]),
        (
            "--report",
            "a: &a [x,x,x,x,x,x,x,x,x]\n"
            + "".join(
                f"{b}: &{b} [{f'*{a},' * 9}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
            ),
            ["limit"],
        ),
        ("--report", "#" * 6_000_000, ["limit"]),
        ("--method", "detection: {min_snrr: 3}", ["detection", "'min_snr'"]),
        ("--method", "modulation: 4", ["acquisition: {modulation_s"]),
        ("--template", "compounds: [{name: 1,2-diol}]", ["quotes"]),
        ("--method", "detection: {min_snr: lots}", ["detection.min_snr", "not a number"]),
        ("--method", "detection: {min_snr: .nan}", ["not a number"]),
        ("--method", "detection:\n  min_volume: 1,000", ["two ways"]),
        ("--method", "gc_columns: {II: {void_time_s: [[9, 1], [2, 1]]}}", ["rising"]),
        ("--template", "format_version: 2", ["format_version 2", "upgrade"]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_wrong_config_is_refused_before_any_data_is_read(gcxgc, option, text, words):
    Path("c.yaml").write_text(text)
    assert gcxgc("stats", "absent.h5", option, "c.yaml").refused(2, "c.yaml", *words)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_names_stay_text(encoding):
    names = ["NO", "1,2", "1.10", "010", "on", "1e3", "µ-oxo"]
    lines = "".join(
        f"- name: {name}\r\n  minutes: 1,5\r\n  seconds: 2\r\n  standard: yes\r\n" for name in names
    )
    Path("t.yaml").write_bytes(("compounds:\r\n" + lines).encode(encoding))
    compounds = read_template(Path("t.yaml")).compounds
    assert [c.name for c in compounds] == names
    assert (compounds[0].minutes, compounds[0].standard) == (1.5, True)


def test_a_flag_beats_the_file(gcxgc):
    Path("m.yaml").write_text("acquisition: {modulation_s: 4}\ndetection: {min_snr: 1000}")
    arguments = ("stats", SAMPLES / "spill.cdf", "--method", "m.yaml")
    assert gcxgc(*arguments).numbers("SNR").min() >= 1000
    assert 100 <= gcxgc(*arguments, "--min-snr", 100).numbers("SNR").min() < 200


def test_of_several_merged_mappings_the_first_wins():
    Path("m.yaml").write_text("a: &a {x: 1}\nb: &b {x: 2, y: 2, z: 2}\nc: {<<: [*a, *b], z: 3}")
    assert read_yaml(Path("m.yaml"))["c"] == {"x": "1", "y": "2", "z": "3"}
