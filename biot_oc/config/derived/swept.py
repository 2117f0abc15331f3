"""One config for each of a key's values, as a sweep solves them."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, Mistake, Mistakes, Place, bad_input, quoted, unknown
from ..files.document import folded
from ..formulas.parser import FormulaError, parse_formula
from ..formulas.tokens import names_in
from ..load import reloaded
from ..root import Config

GAMMA = "control.gamma"
_OPTION = "--vary"
_TOKEN = re.compile(r"""\s*"(?:[^"\\]|\\.)*"|\s*'[^']*'|.""", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Variant:
    key: str
    value: float | str  # text, unless it is a single number
    config: Config

    @property
    def gamma(self) -> float:
        return self.config.control.gamma if self.config.control else math.nan

    @property
    def title(self) -> str:
        return setting(self.key, self.value)


def setting(key: str, value: float | str) -> str:
    return f"{'gamma' if key == GAMMA else key} = {value if isinstance(value, str) else format(value, '.10g')}"


def split_values(text: str) -> list[str]:
    """At the commas that stand outside brackets and quotes."""
    values, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in "([{") - (token in ")]}")
        if token == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += token
    return [value.strip() for value in values if value.strip()]


def gamma_variants(config: Config, gammas: Iterable[float]) -> list[Variant]:
    values = [float(gamma) for gamma in gammas]
    may_be_zero = bool(config.controlled_wells) and config.solver.method != "fixed-point"
    if not values or not all(0 < gamma < math.inf or (gamma == 0 and may_be_zero) for gamma in values):
        least = "at least 0" if may_be_zero else "greater than 0"
        raise bad_input(Place(key="gamma"), f"give one or more values, each {least}")
    return [Variant(GAMMA, gamma, config.changed("control", gamma=gamma)) for gamma in values]


def key_variants(config: Config, key: str, values: Iterable[Any] | str) -> list[Variant]:
    """Text is read as by --set. Raises InputError with the mistakes of all values."""
    key, texts = key.strip(), split_values(values) if isinstance(values, str) else list(map(_as_yaml, values))
    if not texts or "=" in key or not all(key.split(".")):
        raise bad_input(Place(_OPTION), "give a key and one or more values, as in limits.town.max=0.1,0.2")
    _require_known_limit(config, key)
    mistakes, variants = Mistakes(), []
    for text in texts:
        with mistakes.collecting(), blaming(f"{key} = {text}"):
            varied = reloaded(config, f"{key}={text}", _OPTION)
            if varied.control is None or varied.objective is None:
                raise bad_input(Place(_OPTION, None, key), "a sweep needs a control and an objective")
            variants.append(Variant(key, _number_or_text(text, varied), varied))
    mistakes.raise_any()
    return variants


def _require_known_limit(config: Config, key: str) -> None:
    """One key cannot make a whole limit, so a new name is a slip."""
    section, _, rest = key.partition(".")
    name, known = rest.rpartition(".")[0], config.limits
    if folded(section) == "limits" and name and not any(folded(rest).startswith(folded(f"{each}.")) for each in known):
        cause = unknown("limit", name, known) if known else "the config has no limits"
        raise bad_input(Place(_OPTION, None, key), cause)


@contextmanager
def blaming(title: str) -> Iterator[None]:
    """Says of each mistake which value brought it about."""
    try:
        yield
    except InputError as error:
        named = (Mistake(each.place, f"{each.cause} (with {quoted(title)})") for each in error.mistakes)
        raise InputError(*named) from None


def _as_yaml(value: Any) -> str:
    """NumPy's numbers and arrays have `tolist`."""
    if isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False, default=lambda item: getattr(item, "tolist", item.__str__)())


def _number_or_text(text: str, config: Config) -> float | str:
    try:
        return float(parse_formula(text, config._context.scope, "").value)
    except FormulaError:
        return text


def same_but_for_gamma(one: Config, other: Config) -> bool:
    """Also if γ comes from a parameter, so long as no formula uses that."""
    first, second = (each.changed("control", gamma=0.0).model_copy(update={"parameters": {}}) for each in (one, other))
    changed = {name for name, _ in one.parameters.items() ^ other.parameters.items()}
    return first.resolved() == second.resolved() and not changed & _words(json.loads(first.resolved()))


def _words(value: Any) -> set[str]:
    """In all of a document's values."""
    if isinstance(value, dict | list):
        return set().union(*map(_words, value.values() if isinstance(value, dict) else value))
    return names_in(value) if isinstance(value, str) else set()
