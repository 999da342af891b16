"""The result of a check that decides whether a run may be acted on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

from gcxgc_cli.errors import listing


class Verdict(Enum):
    PASSED = "passed"
    FAILED = "failed"
    UNJUDGED = "could not be judged"


@dataclass(frozen=True)
class Gate:
    option: str
    """As the user set it: `--fail-above 0.1`."""
    verdict: Verdict
    reason: str = ""

    @classmethod
    def on(cls, option: str, findings: Sequence[str], lead: str = "") -> "Gate":
        """A gate that was judged, and fails if there is any finding."""
        if not findings:
            return cls(option, Verdict.PASSED)
        return cls(option, Verdict.FAILED, lead + listing(findings))


def missing_gate(missing: Sequence[str]) -> Gate:
    return Gate.on("--fail-on-missing", missing, "not found: ")


def joint_gate(findings: Mapping[str, Sequence[str]]) -> Gate:
    """One for several, from the findings of each by its name."""
    failed = [f"{option}: {listing(own)}" for option, own in findings.items() if own]
    option, _, reason = "; ".join(failed).partition(": ")
    return Gate(option, Verdict.FAILED if failed else Verdict.PASSED, reason)
