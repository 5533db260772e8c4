"""What a detector reports."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    statistic: float
    threshold: float
    explain: Callable[[str], str]
    """Takes a period's name, such as "month". Its text follows the model's name."""

    @property
    def nearness(self) -> float:
        """The statistic as a share of the threshold. At 1, a flag is raised."""
        return self.statistic / self.threshold


def nearest(*findings: Finding) -> Finding:
    """A detector with several tests reports the one that is nearest its threshold."""
    return max(findings, key=lambda finding: finding.nearness)
