"""Cuts a formula into symbols, names and numbers. A date, or a number with its unit, is one token."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ...errors import quoted
from .. import input_limits
from ..files.dates import DATE, read_date
from ..files.text import plain_signs
from ..files.units import TIME, Dimension, is_unit
from .expression import FUNCTIONS
from .scope import Scope

LOGIC = ("and", "or", "not")
_SYMBOLS = str.maketrans({"^": "**", "π": "pi", "≤": "<=", "≥": ">="})
_RAISED = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d]\w*)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/(),<>])|(?P<other>\S))"
)
_POWER_OF_TEN = re.compile(r"10\s*\*\*\s*(?:([-+]?[0-9]{1,3})|\(([-+]?[0-9]{1,3})\))")

_YEAR, _MONTH, _DAY = r"(1[89]|2[01])\d\d", r"(0?[1-9]|1[0-2])", r"(0?[1-9]|[12]\d|3[01])"
_ENDED = r"(?![\d.eE])"
_SURELY_A_DATE = re.compile(rf"({_YEAR}-\d\d-\d\d|\d\d?\.\d\d?\.\d{{4}}|\d{{4}}\.\d\d?\.\d\d?){_ENDED}")
# These could be arithmetic too, and are so in a config without units.
_LIKELY_A_DATE = re.compile(rf"({_YEAR}[-/]{_MONTH}[-/]{_DAY}|{_DAY}[-/]{_DAY}[-/]{_YEAR}){_ENDED}")
_PART_OF_A_DATE = re.compile(rf"({_YEAR}-(0[1-9]|1[0-2])|{_DAY}([-/.]){_DAY}\5\d\d){_ENDED}")

_WORD = r"acre[- ]f(?:oo|ee)?t\b|[^\W\d]\w*|%"
_POWER = r"(?:\s*\*\*\s*(?:-?\d(?![\w.])|\(-?\d\))|-[1-3](?!\s*[\w.(]))?"
# One more factor of a unit: how it is joined on, and a word or a group of them.
_FACTOR = re.compile(
    rf"(?P<joint>\s*(?:1\s*/|[*/]|per\b)\s*|\s*)(?:(?P<word>{_WORD})|\((?P<group>(?:[^()]|\(-?\d\)){{1,60}})\)){_POWER}"
)


@dataclass(frozen=True)
class Quantity:
    value: float  # in the config's units
    dimension: Dimension


@dataclass(frozen=True)
class Token:
    text: str
    operand: str | float | Quantity | None = None  # a name, a bare number or a quantity; none for a symbol


def names_in(text: str) -> set[str]:
    """Without the words that follow a number, which can only be units."""
    tokens = list(_TOKEN.finditer(text[: input_limits.FORMULA_LENGTH].rstrip()))
    after_number = {token.end() for token in tokens if token["number"]}
    return {token["name"] for token in tokens if token["name"] and token.start() not in after_number}


class Tokens:
    """Iterating raises ValueError with the cause."""

    def __init__(self, text: str, scope: Scope, variables: str) -> None:
        text = re.sub(f"[{''.join(_RAISED)}]+", lambda run: f"^({''.join(map(_RAISED.__getitem__, run[0]))})", text)
        self._text = plain_signs(text).translate(_SYMBOLS).strip()
        self._scope, self._variables = scope, variables
        self.doubts: dict[str, str] = {}  # by the name that is both a parameter and a unit

    def __iter__(self) -> Iterator[Token]:
        position, previous = 0, Token("")
        while match := _TOKEN.match(self._text, position):
            word, start = match[match.lastgroup or 0], match.start(match.lastgroup or 0)
            if match["other"]:
                advice = {"=": "; use ==", "%": self._unit_advice(word)}.get(word, "")
                raise ValueError(f"the character {quoted(word)} is not allowed{advice}")
            if match["symbol"] or word.lower() in LOGIC:
                token = Token(word.lower())
            elif previous.operand is not None:
                advice = self._unit_advice(word) if match["name"] else ""
                raise ValueError(f"an operator is missing between {previous.text} and {word}{advice}")
            elif match["name"]:
                token = Token(word, word)
            else:
                token = self._date(start) or self._quantity(start, word, previous) or Token(word, float(word))
            if token.text == "**" and isinstance(previous.operand, Quantity):
                raise ValueError(f"a unit takes only a whole power; to raise all of it, write ({previous.text})^…")
            if previous.text == ")" and match["name"] and token.operand and (advice := self._unit_advice(word)):
                raise ValueError(f"an operator is missing between ) and {word}{advice}")
            yield token
            position, previous = start + max(len(token.text), len(word)), token

    def _unit_advice(self, word: str) -> str:
        if self._scope.units is None:
            return "; to write units, give the config a `units` section, such as `units: {length: m, time: day}`"
        return f"; a unit follows a number, as in 1 {word}" * (is_unit(word) and not self._is_taken(word))

    def _date(self, start: int) -> Token | None:
        units, calendar = self._scope.units, self._scope.calendar
        is_date = _SURELY_A_DATE.match(self._text, start) or (units and _LIKELY_A_DATE.match(self._text, start))
        date = DATE.match(self._text, start) if is_date else None
        if date is None:
            if calendar and (part := _PART_OF_A_DATE.match(self._text, start)):
                advice = "write a date like 2021-06-30, and arithmetic with spaces"
                raise ValueError(f"{part[0]} looks like a part of a date; {advice}")
            return None
        if calendar is None:
            needs = "time.start" if units else "time.start and `units`"
            raise ValueError(f"{date[0]} looks like a date; give {needs}, or the time since the start")
        if re.match(r"[-+]\d\d:?\d\d\b", self._text[date.end() :]) and ":" in date[0]:
            raise ValueError("the date has a time zone; give all dates by one clock, without it")
        return Token(date[0], Quantity(calendar.time_of(read_date(date[0])), TIME))

    def _quantity(self, start: int, digits: str, previous: Token) -> Token | None:
        """The number that starts here with its unit, if it has one."""
        units = self._scope.units
        if units is None:
            return None
        value, unit_start = float(digits), start + len(digits)
        if previous.text != "**" and (power := _POWER_OF_TEN.match(self._text, start)):
            value, unit_start = float(f"1e{power[1] or power[2]}"), power.end()
        end = unit_start
        while factor := _FACTOR.match(self._text, end):
            if not self._belongs(factor, first=end == unit_start, opens_formula=not self._text[:start].strip("+-")):
                break
            end = factor.end()
        if end == unit_start:
            return None
        unit = units.read(self._text[unit_start:end])
        exact = math.isfinite(value * unit.factor)
        converted = float(Fraction(repr(value)) * unit.size) if exact else math.inf
        return Token(self._text[start:end], Quantity(converted, unit.dimension))

    def _belongs(self, factor: re.Match[str], first: bool, opens_formula: bool) -> bool:
        """Whether this is more of the unit."""
        joint, word = factor["joint"].strip(), factor["word"]
        words = [word] if word else re.findall(_WORD, factor["group"])
        is_call = word and word.lower() in FUNCTIONS and self._text[factor.end("word") :].lstrip().startswith("(")
        if is_call or not words or words[0].lower() in LOGIC or (joint.startswith("1") and not first):
            return False
        taken, known = list(filter(self._is_taken, words)), is_unit(word or factor["group"])
        if joint not in ("*", "/"):  # with no operator, only a unit can be meant
            for name in taken if known else ():
                self.doubts[name] = f"as a unit, and not as your parameter; for that, write * {name}"
            return known or bool(word and not taken)  # an unknown unit is then refused as one
        # 1e-4/m and 1e-4 /m have a unit, but in Q * 2 / L a parameter is missing.
        is_reciprocal = factor["joint"] == " /" or (opens_formula and factor["joint"] == "/")
        if not known or (first and not is_reciprocal):
            return False
        if taken and (first or factor["joint"] != joint):
            for name in taken if joint == "/" else ():
                self.doubts[name] = "as your parameter, and not as a unit; for that, give the parameter another name"
            return False
        for name in taken:
            if name not in self._scope.parameters or self._scope.differs_from_its_unit(name):
                advice = f"put spaces around the {joint} to mean the name, or spell the unit in another way"
                raise ValueError(f"{name} is both a unit and a name in this formula; {advice}")
        return True

    def _is_taken(self, word: str) -> bool:
        is_variable = word.lower() in (*self._variables, "pi")
        return is_variable or word in self._scope.parameters or word in self._scope.tables
