"""The types of a case's keys: numbers with units, within limits."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from comparisons import limits
from comparisons.units import to_si

_BARE = re.compile(r"[-+−\d.eE]*[\d.]")


class Refusal(ValueError):
    """Raised by a case whose keys are each valid but do not fit together."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Table(BaseModel):
    """A table of a case file."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


@dataclass(frozen=True)
class Unit:
    """Marks a number: bare in SI, or a string with its unit. Its size lies between `least` and `most`."""

    symbol: str
    least: float = 0.0
    most: float = 1e15
    zero: bool = True
    negative: bool = False
    remedy: str = ""
    """Replaces the general advice where one mistake is the likely one."""

    def parse(self, given: object) -> float:
        if isinstance(given, bool) or not isinstance(given, int | float | str):
            example = f'"1 {self.symbol}"' if self.symbol else "1"
            raise ValueError(f"give a number, such as {example}")
        try:
            value = to_si(given, self.symbol) if isinstance(given, str) else given
        except ValueError as error:
            raise ValueError(f"{str(error).partition(';')[0]}; {self.remedy}" if self.remedy else str(error)) from None
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"{given} is not a finite number; give one")
        if (value < 0 and not self.negative) or (value == 0 and not self.zero):
            wanted = "other than zero" if self.negative else "of zero or more" if self.zero else "above zero"
            raise ValueError(f"{_show(given)} is {'negative' if value else 'zero'}; give a value {wanted}")
        if value and not self.least <= abs(value) <= self.most:
            span = f"between {self.least:g} and {self.most:g} {self.symbol}".strip()
            raise ValueError(f"{_show(given)} is out of range; {self.remedy or f'give a size {span}'}")
        return float(value)

    def parse_all(self, given: Sequence[object]) -> list[float]:
        """The ends of a range, or a list. In "1:5mm" the 1 would be a metre, which is rarely meant."""
        values = [self.parse(item) for item in given]
        texts = [(item.strip(), value) for item, value in zip(given, values, strict=True) if isinstance(item, str)]
        bare = [text for text, value in texts if _BARE.fullmatch(text) and value]
        if bare and not all(_BARE.fullmatch(text) for text, _ in texts):
            raise ValueError(f"{bare[0]} has no unit, but another value has; give every value its unit")
        return values

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self.parse, core_schema.float_schema())


def _show(given: object) -> str:
    return f'"{given}"' if isinstance(given, str) else f"{given}"[:40]


def none_if_endless(given: object) -> object:
    return None if str(given).lower() in ("inf", "infinite", "infinity") else given


TOLERANCE = Unit("", 1e-12, 1e3, zero=False)
Length = Annotated[float, Unit("m", 1e-12, 1e6, zero=False)]
Thickness = Annotated[float, Unit("m", 1e-12, 1e6)]
"""A length that may be zero."""
Endless = Annotated[Length | None, BeforeValidator(none_if_endless)]
"""A length that is infinite when it is left out."""
Position = Annotated[float, Unit("m", 0, 1e6, negative=True)]
Permittivity = Annotated[float, Unit("", 1e-9, 1e9, zero=False, remedy="give it relative to ε0, as in 3.9")]
Conductivity = Annotated[float, Unit("S/m", 1e-30, 1e9)]
Voltage = Annotated[float, Unit("V", 1e-30, 1e12, negative=True)]
Charge = Annotated[float, Unit("C", 1e-30, 1e6, negative=True)]
Time = Annotated[float, Unit("s", 1e-18, 1e15)]
Factor = Annotated[float, Unit("", 0, 1e6, negative=True)]
Times = Annotated[list[Time], Field(min_length=1, max_length=limits.TIMES)]
Waveform = Annotated[list[tuple[Time, Factor]], Field(min_length=1, max_length=limits.WAVEFORM_ENTRIES)]
Probes = Annotated[list[tuple[Position, Position]], Field(max_length=limits.PROBES)]
Word = BeforeValidator(lambda given: given.strip().lower() if isinstance(given, str) else given)
"""For a choice among words, in any letter case."""


def check_waveform(waveform: list[tuple[float, float]]) -> None:
    times = [time for time, _ in waveform]
    if times != sorted(times):
        raise Refusal("waveform", "the times go backwards; list them in order, and repeat one for a jump")


def check_proportions(lengths: dict[str, float | None], ratio: float = 1e8) -> None:
    """Refuse lengths so unlike that double precision cannot hold one mesh of them."""
    given = {key: length for key, length in lengths.items() if length}
    small, large = min(given, key=given.__getitem__), max(given, key=given.__getitem__)
    if given[large] > ratio * given[small]:
        raise Refusal(small, f"is under {1 / ratio:g} of {large}, too small to resolve; check the units of both")
