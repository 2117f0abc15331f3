"""Picks cells and boundary facets by name, number or condition."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...arrays import Array
from ...config.formulas.expression import evaluate
from ...config.formulas.sampling import coordinates, describe_point, values_at
from ...config.root import Config
from ...config.sections.selections import SIDES, Choice
from ...errors import Mistakes, bad_input, quoted, suggestion
from ...parallel import add_up, anywhere
from ...progress import Listener, Notice
from ..integration.points import FacetRule, Points
from ..mesh.domain import Domain
from ..mesh.element_blocks import Label

_MOST_OF_A_FACE = 0.75


class Selector:
    """Selections are arrays of this rank's cells, or of rows of `domain.boundary`. Every call is collective."""

    def __init__(self, config: Config, domain: Domain, listener: Listener) -> None:
        self.domain, self._config, self._listener = domain, config, listener
        self._regions: dict[str, Array] = {}
        self._resolving: list[str] = []
        self._noticed: set[Label | str] = set()

    def cells(self, choices: Iterable[Choice] | None) -> Array:
        return self.domain.cells if choices is None else self._union(choices, self._cells, "cell")

    def facets(self, choices: Sequence[Choice], quiet: bool = False) -> Array:
        rows = self._union(choices, self._facets, "boundary facet")
        for choice in () if quiet else choices:
            if choice.text.lower() in SIDES[self.domain.dimension] and not self._facet_labels(choice):
                self._note_small_side(choice, rows)
        return self.domain.boundary[rows]

    def region(self, name: str) -> Array:
        if name not in self._regions:
            place = self._config.place("regions", name)
            self._resolving.append(name)
            try:
                self._regions[name] = self.cells(self._config.regions[name].where or [Choice(name, place)])
            finally:
                self._resolving.pop()
        return self._regions[name]

    def layer(self, name: str) -> Array:
        return next(cells for label, cells in self.domain.cell_groups.items() if label.name == name)

    def points_in_region(self, name: str, points: Points) -> Array | None:
        """Which points of every cell a region's conditions hold at; None if it has only names of whole cells."""
        choices, by_condition = self._config.regions[name].where or (), False
        inside = np.zeros((len(points.cells), points.reference.shape[1]), bool)
        self._resolving.append(name)
        for choice in choices:
            if region := self._region_named(choice):
                part = self.points_in_region(region, points)
            elif choice.condition and not _matching(choice, self.domain.cell_groups, str.lower):
                values = evaluate(choice.condition.tree, {**coordinates(points.coordinates), "slack": 0.0})
                part = np.broadcast_to(values == 1, inside.shape)
                part = part & np.isin(points.cells, self._cells(choice.within))[:, None] if choice.within else part
            else:
                part = None
            by_condition |= part is not None
            inside |= np.isin(points.cells, self._cells(choice))[:, None] if part is None else part
        self._resolving.pop()
        return inside if by_condition else None

    def facet_flags(self, choices: Sequence[Choice], rule: FacetRule) -> tuple[Array, Array]:
        """For a rule on the whole boundary: which facets the choices pick, and at which of its points they hold."""
        rows = np.arange(len(self.domain.boundary))
        picked, described = np.zeros(len(rows), bool), np.zeros(rule.weights.shape, bool)
        for choice in choices:
            picked |= (own := np.isin(rows, self._facets(choice)))
            if choice.condition and not self._facet_labels(choice):
                variables = {**coordinates(rule.coordinates), "slack": self._slack(choice)}
                within = np.isin(rows, self._facets(choice.within))[:, None] if choice.within else True
                described |= (evaluate(choice.condition.tree, variables) == 1) & within
            else:
                described |= own[:, None]
        return picked, described

    def sides(self) -> dict[str, Array]:
        """The facets in each face of the mesh's bounding box."""
        domain = self.domain
        planes = [(axis, end[axis]) for axis in range(domain.dimension) for end in (domain.lower, domain.upper)]
        return {
            name: np.flatnonzero((np.abs(domain.boundary_corners[:, :, axis] - end) <= domain.slack).all(axis=1))
            for name, (axis, end) in zip(SIDES[domain.dimension], planes, strict=True)
        }

    def _note_small_side(self, choice: Choice, picked: Array) -> None:
        """A side is only what lies in the bounding box's face, which on sloping ground is just the summit."""
        domain, side = self.domain, choice.text.lower()
        axis, is_upper = divmod(SIDES[domain.dimension].index(side), 2)
        rule = FacetRule(domain, domain.boundary, 1)
        areas = (rule.normals * rule.plane_weights[..., None]).sum(axis=1) * (1 if is_upper else -1)
        shadows = np.where(areas[:, axis] >= np.abs(areas).max(axis=1), areas[:, axis], 0)
        covered, facing = add_up(domain.comm, [shadows[picked].sum(), shadows.sum()])
        share = covered / min(facing, np.delete(domain.upper - domain.lower, axis).prod())
        if share < _MOST_OF_A_FACE and side not in self._noticed:
            self._noticed.add(side)
            level = f"{'xyz'[axis]} = {(domain.upper if is_upper else domain.lower)[axis]:g}"
            text = (
                f"{choice.place}: {quoted(choice.text)} is only what lies at {level}, which is {share:.0%} of the "
                "boundary that faces that way; for all of it, use a condition or a group of the mesh file"
            )
            self._listener(Notice(text))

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

    def _region_named(self, choice: Choice) -> str | None:
        # A region's `where` may name a group that is called like the region itself.
        regions = [name for name in self._config.regions if name not in self._resolving]
        if choice.text in regions:
            return choice.text
        if choice.text == "all" or _matching(choice, self.domain.cell_groups, str):
            return None
        return next((name for name in regions if name.lower() == choice.text.lower()), None)

    def _cells(self, choice: Choice) -> Array:
        groups = self.domain.cell_groups
        if name := self._region_named(choice):
            return self.region(name)
        for spelling in (str, str.lower):
            if labels := _matching(choice, groups, spelling):
                return np.concatenate([groups[label] for label in labels])
            if spelling(choice.text) == "all":
                return self.domain.cells
        if choice.text in self._resolving[:-1] or (choice.text in self._resolving and not groups):
            raise bad_input(choice.place, f"the region {quoted(choice.text)} is defined by itself")
        cells = self._meeting(choice, self.domain.nodes[:, : self.domain.corner_count].mean(axis=1), "cell")
        return np.intersect1d(cells, self._cells(choice.within)) if choice.within else cells

    def _facet_labels(self, choice: Choice) -> list[Label]:
        groups = self.domain.facet_groups
        return _matching(choice, groups, str) or _matching(choice, groups, str.lower)

    def _facets(self, choice: Choice) -> Array:
        if labels := self._facet_labels(choice):
            filled = [label for label in labels if self.domain.facet_group_sizes[label]]
            if not filled:
                cause = f"the selection is empty: the mesh file names the group {labels[0]}, but gives it no facets"
                raise bad_input(choice.place, f"{cause}; save the mesh with its groups, or use a condition")
            return np.concatenate([self._boundary_part(label, choice) for label in filled])
        # Only now, because a file's own name beats a built-in one.
        if choice.text.lower() == "all":
            return np.arange(len(self.domain.boundary))
        if choice.text.lower() in SIDES[self.domain.dimension]:
            return self.sides()[choice.text.lower()]
        rows = self._meeting(choice, self.domain.boundary_corners.mean(axis=1), "boundary facet")
        return np.intersect1d(rows, self._facets(choice.within)) if choice.within else rows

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
