"""Picks cells and boundary facets by name, number or condition."""

from collections.abc import Callable, Iterable

import numpy as np

from ..arrays import Array
from ..config.fields import SIDES, Choice
from ..config.root import Config
from ..config.sampling import describe_point, values_at
from ..errors import Mistakes, bad_input, quoted, suggestion
from ..parallel import add_up, anywhere
from ..progress import Listener, Notice
from .mesh.domain import Domain
from .mesh.listing import Label


class Selector:
    """Selections are arrays of this rank's cells, or of rows of `domain.boundary`. Every call is collective."""

    def __init__(self, config: Config, domain: Domain, listener: Listener) -> None:
        self.domain, self._config, self._listener = domain, config, listener
        self._regions: dict[str, Array] = {}
        self._resolving: list[str] = []
        self._noticed: set[Label] = set()

    def cells(self, choices: Iterable[Choice] | None) -> Array:
        return self.domain.cells if choices is None else self._union(choices, self._cells, "cell")

    def facets(self, choices: Iterable[Choice]) -> Array:
        return self.domain.boundary[self._union(choices, self._facets, "boundary facet")]

    def region(self, name: str) -> Array:
        if name not in self._regions:
            place = self._config.place("regions", name)
            self._resolving.append(name)
            try:
                self._regions[name] = self.cells(self._config.regions[name].where or [Choice(name, place)])
            finally:
                self._resolving.pop()
        return self._regions[name]

    def sides(self) -> dict[str, Array]:
        """The facets in each face of the mesh's bounding box."""
        domain = self.domain
        planes = [(axis, end[axis]) for axis in range(domain.dimension) for end in (domain.lower, domain.upper)]
        return {
            name: np.flatnonzero((np.abs(domain.boundary_corners[:, :, axis] - end) <= domain.slack).all(axis=1))
            for name, (axis, end) in zip(SIDES[domain.dimension], planes, strict=True)
        }

    def _union(self, choices: Iterable[Choice], pick: Callable[[Choice], Array], kind: str) -> Array:
        mistakes, picked = Mistakes(), []
        for choice in choices:
            with mistakes.collecting():
                picked.append(pick(choice))
                if not anywhere(self.domain.comm, len(picked[-1])):
                    span = f"{describe_point(self.domain.lower)} to {describe_point(self.domain.upper)}"
                    rule = f"a {kind} counts when its midpoint meets the condition; " * bool(choice.condition)
                    cause = (
                        f"the selection is empty: {quoted(choice.text)} picks no {kind}; {rule}the mesh spans {span}"
                    )
                    mistakes.add(choice.place, f"{cause}; {self._names(kind)}")
        mistakes.raise_any()
        return np.unique(np.concatenate(picked))

    def _names(self, kind: str) -> str:
        return f"the names are: {', '.join(map(str, self._known(kind)))}"

    def _known(self, kind: str) -> list[str | Label]:
        if kind == "cell":
            defined = (name for name, region in self._config.regions.items() if region.where)
            return ["all", *defined, *self.domain.cell_groups]
        return ["all", *SIDES[self.domain.dimension], *self.domain.facet_groups]

    def _cells(self, choice: Choice) -> Array:
        # A region's `where` may name a group that is called like the region itself.
        regions = [name for name in self._config.regions if name not in self._resolving]
        groups = self.domain.cell_groups
        for spelling in (str, str.lower):
            if name := next((name for name in regions if spelling(name) == spelling(choice.text)), None):
                return self.region(name)
            if labels := _matching(choice, groups, spelling):
                return np.concatenate([groups[label] for label in labels])
            if spelling(choice.text) == "all":
                return self.domain.cells
        if choice.text in self._resolving[:-1] or (choice.text in self._resolving and not self._config.mesh.file):
            raise bad_input(choice.place, f"the region {quoted(choice.text)} is defined by itself")
        return self._meeting(choice, self.domain.nodes[:, : self.domain.corner_count].mean(axis=1), "cell")

    def _facets(self, choice: Choice) -> Array:
        for spelling in (str, str.lower):
            if labels := _matching(choice, self.domain.facet_groups, spelling):
                return np.concatenate([self._boundary_part(label, choice) for label in labels])
        # Only now, because a file's own name beats a built-in one.
        if choice.text.lower() == "all":
            return np.arange(len(self.domain.boundary))
        if choice.text.lower() in SIDES[self.domain.dimension]:
            return self.sides()[choice.text.lower()]
        return self._meeting(choice, self.domain.boundary_corners.mean(axis=1), "boundary facet")

    def _boundary_part(self, label: Label, choice: Choice) -> Array:
        members, listed = self.domain.facet_groups[label], self.domain.facet_group_sizes[label]
        inside = listed - round(add_up(self.domain.comm, len(members)))
        if inside == listed:
            raise bad_input(
                choice.place, f"the selection is empty: the group {label} lies inside the mesh, not on its boundary"
            )
        if inside and label not in self._noticed:
            self._noticed.add(label)
            self._listener(Notice(f"{choice.place}: {inside} facets of {label} lie inside the mesh and are left out"))
        return members

    def _meeting(self, choice: Choice, midpoints: Array, kind: str) -> Array:
        if choice.condition is None:
            names = [getattr(name, "name", name) for name in self._known(kind)]
            what = "region" if kind == "cell" else "boundary"
            cause = (
                f"unknown {what} {quoted(choice.text)}{suggestion(choice.text, map(str, names))}; {self._names(kind)}"
            )
            raise bad_input(choice.place, choice.fault or cause)
        return np.flatnonzero(values_at(choice.condition, midpoints, self.domain.comm, slack=self._slack(choice)))

    def _slack(self, choice: Choice) -> float:
        """Only comparisons of coordinates forgive round-off: `exp(-x) > 1e-12` means what it says."""
        assert choice.condition is not None
        operations = {node.operation for node in choice.condition.tree.walk()}
        return self.domain.slack if "==" in operations or operations <= _OF_LENGTHS else 0.0


_OF_LENGTHS = {"number", "variable", "<", "not", "min", "max", "abs", "+", "*"}


def _matching(choice: Choice, groups: Iterable[Label], spelling: Callable[[str], str]) -> list[Label]:
    labels = [label for label in groups if spelling(label.name) == spelling(choice.text)]
    labels = labels or [label for label in groups if str(label.number) == choice.text]
    if len({label.name for label in labels}) > 1:
        raise bad_input(choice.place, f"{quoted(choice.text)} could be any of: {', '.join(map(str, labels))}")
    return labels
