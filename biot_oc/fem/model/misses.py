"""How well the cells and facets that a condition picks by their midpoints match what it describes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...config.root import Config
from ...config.sections.boundary import FluidBoundary, SolidBoundary
from ...config.sections.selections import Choice
from ...errors import Mistakes, Place
from ...parallel import add_up
from ..integration.points import CellRule, FacetRule, Rule
from .doubts import first_midpoint
from .selection import Selector

_CUT_SHARE = 0.1  # of a cell; less is a condition such as y > 3.99 for a layer that ends at 4
# Shares of what a condition describes.
_REFUSED = 0.5  # on a layered mesh, which is meant to follow it
_NOTABLE_ON_FACETS = 0.1
_ROUNDED_CORNERS, _LEAST_HOLE = 0.02, 5e-4  # on a layered mesh, less gets no note
_ON_OTHERS = "Put the cells' edges on the region's"
_ON_LAYERS = (
    "The mesh's error leaves out what leaks through holes; make the region upright or level, or give a mesh file"
)
_CELL_DEGREE, _FACET_DEGREE = 6, 14  # of the rules; lower ones have points on a cell's faces


@dataclass(frozen=True)
class _Match:
    """Areas or volumes."""

    described: float
    missed: float  # described, but not picked
    surplus: float  # picked, but not described

    @classmethod
    def of(cls, rule: Rule, described: Array, picked: Array) -> "_Match":
        parts = described, described & ~picked, picked & ~described
        return cls(*add_up(rule.domain.comm, [(part * rule.weights).sum() for part in parts]))

    @property
    def picked(self) -> float:
        return self.described - self.missed + self.surplus

    @property
    def share(self) -> float:
        return max(self.missed, self.surplus) / self.described if self.described else np.inf

    def refusal(self, size: str) -> str:
        found = f"it misses about {self.missed:.3g} of the {size} of about {self.described:.3g} that is described"
        return (
            f"the mesh cannot follow this condition: {found}, and takes {self.surplus:.3g} that is not. It is too thin "
            "for its length, or too finely divided; simplify it, make it wider, or give a mesh file"
        )


def selection_notes(config: Config, selector: Selector) -> list[str]:
    """For each condition that gives a material or a boundary condition its place. Collective; raises InputError."""
    mistakes = Mistakes()
    notes = [*_of_regions(config, selector, mistakes), *_of_boundaries(config, selector, mistakes)]
    mistakes.raise_any()
    return notes


def _of_regions(config: Config, selector: Selector, mistakes: Mistakes) -> Iterator[str]:
    domain = selector.domain
    rule = CellRule(domain, domain.cells, _CELL_DEGREE)
    for name, region in config.regions.items():
        described = selector.points_in_region(name, rule) if region.material and region.where else None
        if described is None:
            continue
        picked, place = np.isin(domain.cells, selector.region(name))[:, None], config.place("regions", name, "where")
        match = _Match.of(rule, described, picked)
        cut = ((described != picked) * rule.weights).sum(axis=1) > _CUT_SHARE * rule.weights.sum(axis=1)
        holes = add_up(domain.comm, ((described & ~picked) * rule.weights)[cut].sum())
        if domain.ground and match.share >= _REFUSED:
            mistakes.add(place, match.refusal("volume" if domain.dimension == 3 or domain.axisymmetric else "area"))
        elif domain.ground and match.share < _ROUNDED_CORNERS and holes < _LEAST_HOLE * match.described:
            continue
        elif count := add_up(domain.comm, cut.sum()):
            yield (
                f"{place}: the condition cuts through {count:.0f} cells, such as the one at "
                f"{first_midpoint(domain, domain.cells[cut])}. A cell takes its midpoint's material, so the region is "
                f"ragged and a thin layer may have holes; its size is {match.picked:.4g}, for about "
                f"{match.described:.3g} described. {_ON_LAYERS if domain.ground else _ON_OTHERS}"
            )


def _of_boundaries(config: Config, selector: Selector, mistakes: Mistakes) -> Iterator[str]:
    domain = selector.domain
    entries: list[SolidBoundary | FluidBoundary] = [*config.boundary.solid, *config.boundary.fluid]
    by_condition = [entry.where for entry in entries if any(choice.condition for choice in entry.where)]
    rule = FacetRule(domain, domain.boundary, _FACET_DEGREE) if by_condition else None
    for choices in by_condition:
        assert rule is not None
        match, place = _on_facets(choices, selector, rule), _place_of(choices)
        if domain.ground and match.share >= _REFUSED:
            mistakes.add(place, match.refusal("area" if domain.dimension == 3 or domain.axisymmetric else "length"))
        elif match.share > _NOTABLE_ON_FACETS:
            yield (
                f"{place}: the condition cuts through facets. A facet counts if its midpoint does, so the size of the "
                f"selection is {match.picked:.4g}, for about {match.described:.3g} described, of which "
                f"{match.missed:.3g} is missed. Put the cells' edges on the condition's"
            )


def _on_facets(choices: Sequence[Choice], selector: Selector, rule: FacetRule) -> _Match:
    """Only facets that face as the picked ones do count: `z > -1` means the top, and not the sides' upper edge too."""
    picked, described = selector.facet_flags(choices, rule)
    normals = rule.normals[:, 0]
    axes = np.abs(normals).argmax(axis=1)
    facing = 2 * axes + (normals[np.arange(len(axes)), axes] > 0)
    is_meant = add_up(rule.domain.comm, np.bincount(facing[picked], minlength=2 * normals.shape[1]))[facing] > 0
    return _Match.of(rule, described & is_meant[:, None], picked[:, None])


def _place_of(choices: Sequence[Choice]) -> Place:
    return next(choice.place for choice in choices if choice.condition)
