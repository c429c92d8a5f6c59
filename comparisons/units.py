"""Numbers with units, as people type them, to SI.

Messages hold only the value's part; the caller adds the file and the key.
"""

import math
import re
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from comparisons import limits
from comparisons.errors import InputError

BASE = ("V", "A", "s", "m", "K", "rad")
Dimension = tuple[int | Fraction, ...]
"""The power of each unit in `BASE`."""

# These few are all that a case needs. A general library takes longer to load than most cases take to solve, and makes
# surprises: in pint "mil" is an angle, and an angle is a plain number.
_PREFIXES = {
    spelling: Decimal(10) ** power
    for spellings, power in {
        "atto a": -18,
        "femto f": -15,
        "pico p": -12,
        "nano n": -9,
        "micro u": -6,
        "milli m": -3,
        "centi c": -2,
        "deci d": -1,
        "hecto h": 2,
        "kilo k": 3,
        "mega M": 6,
        "giga G": 9,
        "tera T": 12,
    }.items()
    for spelling in spellings.split()
}
_DEFINITIONS = {
    "m meter metre": "1 m",
    "micron": "1e-6 m",
    "angstrom Å": "1e-10 m",
    "inch inches": "0.0254 m",
    "mil thou": "0.0000254 m",
    "ft foot feet": "0.3048 m",
    "s sec second": "1 s",
    "min minute": "60 s",
    "h hr hour": "3600 s",
    "day": "86400 s",
    "Hz hertz": "1 1/s",
    "K kelvin": "1 K",
    "rad radian": "1 rad",
    "deg degree °": "0.01745329251994329576923690768 rad",
    "percent %": "0.01",
    "ppm": "1e-6",
    "V volt": "1 V",
    "A ampere": "1 A",
    "C coulomb": "1 A s",
    "e elementary_charge": "1.602176634e-19 A s",
    "F farad": "1 A s/V",
    "H henry": "1 V s/A",
    "ohm Ohm": "1 V/A",
    "S siemens mho": "1 A/V",
    "W watt": "1 V A",
    "J joule": "1 V A s",
    "N newton": "1 V A s/m",
    "Pa pascal": "1 V A s/m^3",
    "bar": "1e5 V A s/m^3",
    "g gram": "1e-3 V A s^3/m^2",
}
_UNITS = {name: definition for names, definition in _DEFINITIONS.items() for name in names.split()}
_NAMED = (
    "",
    "V",
    "A",
    "s",
    "Hz",
    "K",
    "rad",
    "F",
    "ohm",
    "S",
    "H",
    "C",
    "N",
    "Pa",
    "J",
    "W",
    "kg",
    "W/K",
    "K/W",
    "m/s",
)
"""With a power of the metre, these write the units of results."""
_SORTS = {
    "": ("a plain number", "0.5"),
    "m": ("a length", "5 mm"),
    "m^2": ("an area", "300 cm^2"),
    "m^3": ("a volume", "2 cm^3"),
    "s": ("a time", "10 ms"),
    "Hz": ("a frequency", "50 Hz"),
    "kg": ("a mass", "1 kg"),
    "rad": ("an angle", "90 deg"),
    "V": ("a voltage", "5 V"),
    "V/m": ("an electric field", "1 kV/mm"),
    "A": ("a current", "1 mA"),
    "C": ("a charge", "1 nC"),
    "C/m": ("a charge per length", "1 nC/m"),
    "C/m^2": ("a charge per area", "1 nC/m^2"),
    "C/m^3": ("a charge density", "1 nC/m^3"),
    "F": ("a capacitance", "1 pF"),
    "F/m": ("a capacitance per length", "1 pF/m"),
    "S/m": ("a conductivity", "1e-13 S/cm"),
    "ohm": ("a resistance", "50 ohm"),
    "ohm m": ("a resistivity", "1e13 ohm cm"),
    "N": ("a force", "1 mN"),
    "Pa": ("a pressure", "1 kPa"),
    "K": ("a temperature rise", "10 K"),
    "W": ("a power", "1 mW"),
    "W/m^2": ("a heat flux", "1 W/cm^2"),
    "W/m/K": ("a thermal conductivity", "2 W/(m K)"),
}
OFFSET = re.compile(r"(?:° ?|deg(?:rees?)?[ _]?)[CF]\b|℃|℉|(?i:celsius|fahrenheit)")
_SUPERSCRIPTS = re.compile("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_RAISED = str.maketrans("⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "+-0123456789")
_SPELLINGS = str.maketrans(
    dict.fromkeys("\u00b5\u03bc", "u")
    | dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("·⋅×", "*")
    | dict.fromkeys("\u03a9\u2126", "ohm")
    | {"\u212a": "K", "\u212b": "Å", "º": "°", "\u200b": ""}
)
_NUMBER = re.compile(
    r"(?P<digits>[+-]? ?(?:[0-9][0-9.,]*|[.,][0-9]+))"
    r"(?:[eE](?P<exponent>[+-]?[0-9]+)| ?[x*] ?10\^(?P<power>[+-]?[0-9]+))?"
)
# A power is one digit, and cannot be raised again.
_POWER = r"(?: ?\^ ?(?P<raised>[+-]?[0-9]|\([+-]?[0-9]\))|(?P<appended>-?[0-9]))?(?![0-9.^])"
_TOKEN = re.compile(rf" ?(?:(?P<operator>[*/(])|(?P<name>[A-Za-z_]++|[%°Å)]|1(?= ?/)){_POWER})")


@lru_cache(maxsize=4096)
def to_si(text: str, unit: str) -> float:
    """The value of `text` in `unit`, correctly rounded; a bare number is taken to be in `unit` already.

    >>> to_si("15um", "m"), to_si("1 %", ""), to_si("2 W/(m K)", "W/m/K")
    (1.5e-05, 0.01, 2.0)
    """
    plain = _normalise(text)
    match = _NUMBER.match(plain)
    if match is None:
        finite = "finite " if re.match(r"[+-]?(nan|inf|∞)", plain, re.IGNORECASE) else ""
        raise InputError(f'"{text}" is not a {finite}number; {_remedy(unit)}')
    literal = f"{_digits(match['digits'].replace(' ', ''), text)}e{match['exponent'] or match['power'] or 0}"
    value = float(literal)
    rest = plain[match.end() :].strip()
    scale = _scale(rest, unit, text, _remedy(unit)) if rest else 1
    if value and math.isfinite(value):
        value = float(Decimal(literal) * scale)
    if not math.isfinite(value) or (value == 0 and re.search("[1-9]", match["digits"])):
        raise InputError(f'"{text}" is beyond the range of floating-point numbers; {_remedy(unit)}')
    return value


def factor(unit_text: str, unit: str) -> float:
    """How many of `unit` make one `unit_text`.

    >>> factor("kV/mm", "V/m")
    1000000.0
    """
    sort, example = _sort(unit)
    remedy = f'give the unit of {sort}, such as "{example.partition(" ")[2] or "%"}"'
    plain = _normalise(unit_text)
    if plain == unit:
        return 1.0
    value = float(_scale("" if plain == "1" else plain, unit, unit_text, remedy))
    if not 0 < value < math.inf:
        raise InputError(f'"{unit_text}" is beyond the range of floating-point numbers; {remedy}')
    return value


def unit_in(text: str) -> str | None:
    """What follows the number in `text`, if it is a unit or nothing; otherwise `None`."""
    try:
        plain = _normalise(text)
        match = _NUMBER.match(plain)
        if match is None:
            return None
        measure(rest := plain[match.end() :].strip())
    except ValueError:
        return None
    return rest


def is_unit(name: str) -> bool:
    return _find(name.translate(_SPELLINGS)) is not None


@lru_cache(maxsize=256)
def measure(written: str) -> tuple[Decimal, Dimension]:
    """A unit's size in SI, and its dimension. Raises `ValueError`."""
    size, exponents = Decimal(1), dict.fromkeys(BASE, 0)
    for name, power in _powers(_normalise(written)):
        if (found := _find(name)) is None:
            raise ValueError(f'has the unknown unit "{name}" (letter case matters in units)')
        prefix, definition = found
        number, _, bases = definition.partition(" ")
        size *= (prefix * Decimal(number)) ** power
        for base, each in _powers(bases):
            exponents[base] += power * each
    return size, tuple(exponents.values())


@lru_cache(maxsize=256)
def symbol(dimension: Dimension) -> str:
    """The SI unit of a dimension, as people write it.

    >>> symbol(measure("pF/mm")[1]), symbol(measure("V/mA")[1]), symbol(measure("cm^2")[1])
    ('F/m', 'ohm', 'm^2')
    """
    for metres in (0, -1, 1, -2, 2, -3, 3):
        for name in _NAMED:
            if measure(written := _product([(name, 1), ("m", metres)]))[1] == dimension:
                return written
    return _product(list(zip(BASE, dimension, strict=True)))


def describe(dimension: Dimension) -> str:
    """Such as "F (a capacitance)"."""
    unit = symbol(dimension)
    if not unit:
        return "a plain number"
    return f"{unit} ({_SORTS[unit][0]})" if unit in _SORTS else unit


def _product(powers: list[tuple[str, int | Fraction]]) -> str:
    def raised(name: str, power: int | Fraction) -> str:
        return name if power == 1 else f"{name}^{power}" if power.denominator == 1 else f"{name}^({power})"

    above = " ".join(raised(name, power) for name, power in powers if name and power > 0)
    below = "".join(f"/{raised(name, -power)}" for name, power in powers if power < 0)
    return f"{above or 1}{below}" if below else above


@lru_cache(maxsize=1024)
def _find(name: str) -> tuple[Decimal, str] | None:
    """The prefix's factor and the definition of a unit's name, which may be a plural."""
    if name == "in":
        return Decimal(1), _UNITS["inch"]
    for plural in ("", "s"):
        for prefix, size in {"": Decimal(1), **_PREFIXES}.items():
            stem = name.removeprefix(prefix).removesuffix(plural)
            if name == prefix + stem + plural and stem in _UNITS and not (plural and len(stem) == 1):
                return size, _UNITS[stem]
    return None


def _normalise(text: str) -> str:
    if len(text) > limits.UNIT_CHARACTERS:
        raise InputError(f'"{text[:20]}..." is longer than {limits.UNIT_CHARACTERS} characters; shorten it')
    # Not Unicode's NFKC, which would turn 10² into 102.
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match[0].translate(_RAISED), text)
    return " ".join(text.translate(_SPELLINGS).replace("**", "^").split())


def _digits(digits: str, text: str) -> str:
    if digits.count(",") + digits.count(".") > 1:
        raise InputError(f'"{text}" has several points or commas; write one number, without thousands separators')
    if re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", digits):
        raise InputError(
            f'"{text}" is ambiguous, as its comma may mark decimals or thousands; '
            f"write {digits.replace(',', '.')} or {digits.replace(',', '')}"
        )
    return digits.replace(",", ".")


def _sort(unit: str) -> tuple[str, str]:
    return _SORTS.get(unit, (f"a value in {unit}", f"1 {unit}"))


def _remedy(unit: str) -> str:
    sort, example = _sort(unit)
    return f'give {sort} such as "{example}"'


def _scale(written: str, unit: str, text: str, remedy: str) -> Decimal:
    if written == unit:
        return Decimal(1)
    if OFFSET.search(written):
        advice = "temperatures here are rises above ambient, in K (a rise of 1 °C is 1 K)"
        raise InputError(f'"{text}" uses a temperature scale with an offset; {advice if "K" in unit else remedy}')
    try:
        size, dimension = measure(written)
    except ValueError as error:
        raise InputError(f'"{text}" {error}; {remedy}') from None
    target, wanted = measure(unit)
    if dimension != wanted:
        sort = next((name for key, (name, _) in _SORTS.items() if measure(key)[1] == dimension), None)
        raise InputError(f'"{text}" {f"is {sort}" if sort else "has the wrong dimension"}; {remedy}')
    return size / target


def _powers(written: str) -> list[tuple[str, int]]:
    """The names in a unit with their powers. A solidus divides by the next name or bracket alone."""
    malformed = ValueError("is not a number followed by a unit, with powers of one digit")
    groups: list[tuple[int, list[tuple[str, int]]]] = [(1, [])]
    position, sign, waiting = 0, 1, False
    while position < len(written):
        token = _TOKEN.match(written, position)
        if token is None or (waiting and (token["operator"] in ("*", "/") or token["name"] == ")")):
            raise malformed
        position, waiting = token.end(), bool(token["operator"])
        power = int((token["raised"] or token["appended"] or "1").strip("()"))
        if token["operator"] == "(":
            groups.append((sign, []))
        elif token["name"] == ")":
            outer, inner = groups.pop()
            if not groups or any(abs(power * each) > 9 for _, each in inner):
                raise malformed
            groups[-1][1].extend((name, outer * power * each) for name, each in inner)
        elif token["name"] not in (None, "1"):
            groups[-1][1].append((token["name"], sign * power))
        sign = -1 if token["operator"] == "/" else 1
    if waiting or len(groups) > 1:
        raise malformed
    return groups[0][1]
