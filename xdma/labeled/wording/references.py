"""The papers that more than one analysis cites. An analysis keeps the others beside its code."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Reference:
    text: str
    only_if: tuple[str, Any] | None = None
    """An option and its value, if a result rests on the paper only then."""
    unless: str | None = None
    """An option with which a result does not rest on the paper."""
    not_if: tuple[str, Any] | None = None
    """An option and a value with which it does not."""

    def applies(self, options: Mapping[str, Any]) -> bool:
        if self.unless in options or (
            self.not_if and options.get(self.not_if[0]) == self.not_if[1]
        ):
            return False
        return self.only_if is None or options.get(self.only_if[0]) == self.only_if[1]


BY_DFA = ("method", "dfa")
DMA = Reference("Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016)", not_if=BY_DFA)
DFA = Reference("Peng et al., Phys. Rev. E 49, 1685 (1994)", BY_DFA)
IAAFT = Reference("Schreiber and Schmitz, Phys. Rev. Lett. 77, 635 (1996)", ("null", "iaaft"))
FALSE_DISCOVERY_RATE = Reference("Benjamini and Hochberg, J. R. Stat. Soc. B 57, 289 (1995)")
RESTRICTED_LIKELIHOOD = Reference("Patterson and Thompson, Biometrika 58, 545 (1971)")

SEPARATOR = "; "


def cited(references: Iterable[Reference], options: Mapping[str, Any]) -> str:
    """The attribute ``references`` of a result that was made with these `options`."""
    return SEPARATOR.join(one.text for one in references if one.applies(options))
