"""Why no plan meets the limits, in words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ...errors import quoted


@dataclass(frozen=True)
class Conflict:
    """Amounts are in each limit's own units."""

    hopeless: Mapping[str, float] = field(default_factory=dict)  # broken even by itself, and by how much at least
    opposed: tuple[str, ...] = ()  # these cannot hold together
    remedies: Mapping[str, float] = field(default_factory=dict)  # to loosen any one of these so much would do

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.hopeless, *self.opposed]))

    def describe(self, excesses: Mapping[str, float]) -> str:
        """With the stored plan's excess over each limit that it breaks."""
        parts = [
            f"the limit {quoted(name)} is broken whatever the control does, by at least {amount:.4g}"
            for name, amount in self.hopeless.items()
        ]
        if self.opposed:
            parts.append(f"the limits {_listed(map(quoted, self.opposed), 'and')} are in conflict")
        if self.remedies:
            parts.append(f"it would do to loosen {_amounts(self.remedies, 'or')}")
        if excesses:
            parts.append(f"the plan that exceeds them least exceeds {_amounts(excesses, 'and')}")
        return f"no plan meets the limits: {'; '.join(parts)}"


def _amounts(amounts: Mapping[str, float], word: str) -> str:
    return _listed((f"{quoted(name)} by {amount:.4g}" for name, amount in amounts.items()), word)


def _listed(items: Iterable[str], word: str) -> str:
    *others, last = items
    return f"{', '.join(others)} {word} {last}" if others else last
