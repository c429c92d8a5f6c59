"""Numbers with units, as people type them, to SI.

Messages hold only the value's part; the caller adds the file and the key.
"""

import math
import re
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any

from comparisons import limits
from comparisons.errors import InputError

# pint's own thousand definitions take most of its start-up, and make surprises: there "mil" is an angle, and an angle
# is a plain number. These few are all that a case needs.
_PREFIXES = """
    atto- = 1e-18 = a-; femto- = 1e-15 = f-; pico- = 1e-12 = p-; nano- = 1e-9 = n-; micro- = 1e-6 = u-
    milli- = 1e-3 = m-; centi- = 1e-2 = c-; deci- = 1e-1 = d-; hecto- = 1e2 = h-; kilo- = 1e3 = k-; mega- = 1e6 = M-
    giga- = 1e9 = G-; tera- = 1e12 = T-"""
_UNITS = """
    meter = [length] = m = metre; second = [time] = s = sec; gram = [mass] = g; ampere = [current] = A
    kelvin = [temperature] = K; radian = [angle] = rad
    percent = 0.01; ppm = 1e-6; degree = 0.01745329251994329576923690768 * radian = deg
    micron = 1e-6 * meter; angstrom = 1e-10 * meter; inch = 0.0254 * meter = _ = inches; mil = inch / 1000 = _ = thou
    foot = 12 * inch = ft = feet; minute = 60 * second = min; hour = 60 * minute = h = hr; day = 24 * hour
    hertz = 1 / second = Hz; newton = 1000 * gram * meter / second ** 2 = N; pascal = newton / meter ** 2 = Pa
    bar = 1e5 * pascal; joule = newton * meter = J; watt = joule / second = W; coulomb = ampere * second = C
    elementary_charge = 1.602176634e-19 * coulomb = e; volt = joule / coulomb = V; farad = coulomb / volt = F
    ohm = volt / ampere = _ = Ohm; siemens = 1 / ohm = S = mho"""
_ALIASES = {"in": "inch", "%": "percent", "°": "degree", "Å": "angstrom"}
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
    "ohm m": ("a resistivity", "1e13 ohm cm"),
    "N": ("a force", "1 mN"),
    "Pa": ("a pressure", "1 kPa"),
    "K": ("a temperature rise", "10 K"),
    "W": ("a power", "1 mW"),
    "W/m^2": ("a heat flux", "1 W/cm^2"),
    "W/m/K": ("a thermal conductivity", "2 W/(m K)"),
}
_OFFSET = re.compile(r"(?:° ?|deg(?:rees?)?[ _]?)[CF]\b|℃|℉|(?i:celsius|fahrenheit)")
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
# A power is one digit, and cannot be raised again: pint never sees an expression, only single names.
_POWER = r"(?: ?\^ ?(?P<raised>[+-]?[0-9]|\([+-]?[0-9]\))|(?P<appended>-?[0-9]))?(?![0-9.^])"
_TOKEN = re.compile(rf" ?(?:(?P<operator>[*/(])|(?P<name>[A-Za-z_]++|[%°Å)]|1(?= ?/)){_POWER})")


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
    if _OFFSET.search(written):
        advice = "temperatures here are rises above ambient, in K (a rise of 1 °C is 1 K)"
        raise InputError(f'"{text}" uses a temperature scale with an offset; {advice if "K" in unit else remedy}')
    try:
        size, dimension = _measure(written)
    except ValueError as error:
        raise InputError(f'"{text}" {error}; {remedy}') from None
    target, wanted = _measure(unit)
    if dimension != wanted:
        sort = next((name for key, (name, _) in _SORTS.items() if _measure(key)[1] == dimension), None)
        raise InputError(f'"{text}" {f"is {sort}" if sort else "has the wrong dimension"}; {remedy}')
    return size / target


@lru_cache(maxsize=256)
def _measure(written: str) -> tuple[Decimal, Any]:
    """A unit's size in base units, and its dimension."""
    import pint

    registry = _registry()
    product = registry.Quantity(Decimal(1))
    for name, power in _powers(written):
        try:
            product = product * registry.Quantity(Decimal(1), registry.get_name(_ALIASES.get(name, name))) ** power
        except (pint.PintError, ValueError):
            raise ValueError(f'has the unknown unit "{name}" (letter case matters in units)') from None
    return product.to_root_units().magnitude, product.dimensionality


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


@cache
def _registry() -> Any:
    import pint

    definitions = [line.strip() for line in re.split("[;\n]", _PREFIXES + _UNITS) if line.strip()]
    registry: Any = pint.UnitRegistry(None, non_int_type=Decimal)
    registry.load_definitions(definitions)
    return registry
