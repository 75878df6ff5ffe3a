"""What a paper needs to say of a result: the method, the papers, and how to repeat the run."""

from __future__ import annotations

import inspect
import shlex
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.analysis.scaling.options import AUTOMATIC, FitBounds
from xdma.analysis.trend.study import PREDICTOR
from xdma.labeled.descriptions.description import Description, FurtherInputRole
from xdma.labeled.inputs.record import is_auto
from xdma.labeled.results.across_cells import false_discovery_text
from xdma.labeled.results.build import COMMAND
from xdma.labeled.wording import references
from xdma.labeled.wording.phrases import spacings
from xdma.report.subject import averaging_sentences, named_subject
from xdma.spelling import shell_flag, shell_words


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: list[str]
    command: str
    """Empty if there is none that would give this result."""
    is_recorded: bool
    """The command is the one that was run. If not, it is made from the result's attributes."""

    @classmethod
    def of(cls, result: xr.Dataset) -> Methods:
        description, attrs = description_of(result), result.attrs
        sentences = [f"We analysed {named_subject(result)} with xdma {attrs['xdma_version']}."]
        sentences += averaging_sentences(result)
        if description.method:
            sentences.append(description.method(result))
        return cls(
            " ".join(sentences),
            _papers(result, description),
            _recorded_command(attrs) or _rebuilt_command(result, description),
            COMMAND in attrs,
        )

    @property
    def command_note(self) -> str:
        if self.is_recorded:
            return "To repeat the run"
        return "To repeat it in the shell, with the data as they were analysed in FILE"

    @property
    def text(self) -> str:
        parts = [self.paragraph]
        if self.references:
            parts.append("\n  ".join(["Please cite:", *self.references]))
        if self.command:
            parts.append("\n  ".join([f"{self.command_note}:", *self.command.splitlines()]))
        return "\n\n".join(parts)


def _papers(result: xr.Dataset, description: Description) -> list[str]:
    """From the description, since results of early releases cite one paper for any method."""
    papers = references.cited(description.references, result.attrs).split(references.SEPARATOR)
    if "fdr" not in result.attrs or not false_discovery_text(result):
        papers = [one for one in papers if one != references.FALSE_DISCOVERY_RATE.text]
    return list(filter(None, papers))


def _recorded_command(attrs: dict[Any, Any]) -> str:
    """With the seed, if xdma drew it."""
    first, *later = str(attrs.get(COMMAND, "")).split("\n")
    if first and "seed" in attrs and shell_flag("seed") not in first:
        first += f" {shell_flag('seed')} {attrs['seed']}"
    return "\n".join([first, *later])


def _as_called(result: xr.Dataset) -> dict[Any, Any]:
    """The attributes, with a fit range of durations in days again where gaps make that matter."""
    attrs = result.attrs
    if "fit_range_given_as" not in attrs or (spacings(result) == 1).all():
        return attrs
    bounds, bars = FitBounds.from_attrs(attrs), attrs.get("bars_per_day")
    ends = attrs["fit_range"].split(":")
    for side, steps in enumerate((bounds.low, bounds.high)):
        if bounds.are_durations[side] and steps is not None:
            ends[side] = f"{steps / bars if bars else steps * attrs['step_days']:.12g}d"
    return attrs | {"fit_range": ":".join(ends)}


def _rebuilt_command(result: xr.Dataset, description: Description) -> str:
    if description.command is None or description.takes == "result":
        return ""
    words, attrs = ["xdma", description.command.name, "FILE"], _as_called(result)
    if attrs.get("variable"):
        words += shell_words("var", attrs["variable"])
    for name, parameter in list(inspect.signature(description.function).parameters.items())[1:]:
        if role := description.further_inputs.get(name):
            words += _further_input_words(result, name, role)
        elif is_auto(parameter.default) and _was_switched_off(name, attrs):
            words += shell_words(name, None)
        elif name == "completeness" and _had_own_periods(result):
            words += shell_words(name, 0)
        elif (value := _as_given(name, parameter, attrs)) is not None:
            words += shell_words(name, value)
    return shlex.join(words)


def _further_input_words(result: xr.Dataset, name: str, role: FurtherInputRole) -> list[str]:
    """The flag and a placeholder for the file; nothing if the analysis was not given one."""
    if (f"{name}_long_name" if role != "predictors" else "predictor_count") not in result.attrs:
        return []
    if name == "other" and result.attrs.get("all_pairs"):
        return []
    source = f"{name.upper()}_FILE"
    # A selection of the result no longer names them all.
    if role == "predictors" and result.sizes.get(PREDICTOR) == result.attrs["predictor_count"]:
        source += f":{','.join(map(str, result[PREDICTOR].values))}"
    return [shell_flag(name), source]


def _was_switched_off(name: str, attrs: dict[Any, Any]) -> bool:
    """Whether the option was None, which leaves no attribute."""
    if name == "fit_range":
        is_open = attrs.get(name) == f"{AUTOMATIC}:{AUTOMATIC}"
        return is_open and "fit_start" not in attrs and attrs.get("step_days", 365) < 28
    return name == "standardize" and name not in attrs and "samples" not in attrs


def _had_own_periods(result: xr.Dataset) -> bool:
    """A result of format 1 records no `completeness`, and asked for none."""
    attrs = result.attrs
    return "samples" not in attrs and attrs.get("completeness", result["flag"].size == 1) == 0


def _as_given(name: str, parameter: inspect.Parameter, attrs: dict[Any, Any]) -> Any:
    """The value of an option from its attribute; None if the default would do."""
    value = attrs.get(name)
    if value is None or name == "engine":  # The engines agree.
        return None
    if name in attrs.get("automatic", "").split():
        return None
    if hasattr(value, "item"):
        value = value.item()
    is_switch = isinstance(parameter.default, bool) or name == "deseasonalize"
    if is_switch and isinstance(value, int):  # netCDF has no booleans.
        return None if bool(value) == parameter.default else bool(value)
    if isinstance(value, str):
        value = ":".join("" if end == AUTOMATIC else end for end in value.split(":"))
    return None if value in (parameter.default, "", ":") else value
