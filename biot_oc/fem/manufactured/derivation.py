"""Loads and targets that make the config's `exact` the solution, derived with SymPy.

Trees are translated node by node in both directions: no text ever reaches SymPy's parser.
"""

from dataclasses import dataclass
from typing import Any

import sympy

from ...config.formulas.expression import FUNCTIONS, NOTHING, ZERO, Formula, Node, apply, number, variable
from ...config.sections.control import Control
from ...config.sections.objective import Exact
from ...errors import Place, bad_input, quoted
from ..model.materials import Zone

_SYMBOLS = {name: sympy.Symbol(name, real=True) for name in "xyzt"}
_RENAMED = {"abs": "Abs", "min": "Min", "max": "Max", "heaviside": "Heaviside", "ceil": "ceiling", "mod": "Mod"}
_FUNCTIONS = {name: getattr(sympy, _RENAMED.get(name, name)) for name in FUNCTIONS if name != "log10"}
_TO_SYMPY = {
    **_FUNCTIONS,
    "log10": lambda value: sympy.log(value, 10),
    "+": sympy.Add,
    "*": sympy.Mul,
    "/": lambda above, below: above / below,
    "^": sympy.Pow,
}
_FROM_SYMPY = {sympy.Add: "+", sympy.Mul: "*", sympy.Pow: "^", **{kind: name for name, kind in _FUNCTIONS.items()}}
_MOST_NODES = 2000


@dataclass(frozen=True)
class Fluxes:
    """The total stress and the Darcy flux of one displacement and pressure."""

    stress: list[list[Formula]]
    darcy: list[Formula]


@dataclass(frozen=True)
class ZoneData:
    body_force: list[Formula]
    sink: Formula  # without the control's share
    state: Fluxes
    targets: list[Formula]  # for each displacement, then the pressure
    adjoint: Fluxes  # the stress of (ẇ, ṙ) and the flux of r


def _symbolic(formula: Formula) -> Any:
    def convert(node: Node) -> Any:
        if node.operation == "number":
            small_whole = node.value.is_integer() and abs(node.value) <= 8
            return sympy.Integer(int(node.value)) if small_whole else sympy.Float(node.value, 17)
        if node.operation == "variable":
            return _SYMBOLS[node.value]
        if node.operation == "table":
            raise bad_input(formula.place, "`exact` must differentiate this, so it cannot use a table")
        return _TO_SYMPY[node.operation](*map(convert, node.args))

    if sum(1 for _ in formula.tree.walk()) > _MOST_NODES:
        raise bad_input(
            formula.place, f"`exact` differentiates formulas of at most {_MOST_NODES} operations and operands"
        )
    return convert(formula.tree)


def _formula(expression: Any, place: Place, name: str) -> Formula:
    def convert(part: Any) -> Node:
        if part.is_Symbol:
            return variable(part.name)
        if part.is_number and part.is_real:
            return number(float(part))
        if part.func not in _FROM_SYMPY:
            raise bad_input(place, f"{name} is not smooth enough: it holds {quoted(part)}")
        return apply(_FROM_SYMPY[part.func], *map(convert, part.args[: 1 if part.func is sympy.Heaviside else None]))

    return Formula(convert(sympy.sympify(expression, strict=True)), f"{name}, derived from it", place)


def derivative(formula: Formula, axis: int) -> Formula:
    return _formula(_symbolic(formula).diff(_SYMBOLS["xyz"[axis]]), formula.place, "the gradient")


def adjoint_displacement(exact: Exact) -> tuple[Formula, ...]:
    return exact.w or (NOTHING,) * len(exact.u)


def derive(exact: Exact, zone: Zone, weights: tuple[float, float] | None, place: Place, axisymmetric: bool) -> ZoneData:
    """With σ the total stress and c = s0 p + α div u the fluid content,

    f = −div σ(u, p)                      g + m = −∂t c(u, p) + div κ∇p
    α_u (u − u_C) = div σ(ẇ, ṙ)           α_p (p − p_C) = c(ẇ, ṙ) + div κ∇r
    """
    t, axes = _SYMBOLS["t"], [_SYMBOLS[name] for name in "xyz"[: len(exact.u)]]
    lame, mu, alpha, s0 = map(_symbolic, (zone.lame, zone.mu, zone.alpha, zone.s0))
    kappa = [[_symbolic(entry) for entry in row] for row in zone.kappa]

    def over_radius(value: Any) -> Any:
        return value / axes[0] if axisymmetric else 0

    def div(vector: list[Any]) -> Any:
        return sum(entry.diff(x) for entry, x in zip(vector, axes, strict=True)) + over_radius(vector[0])

    def div_stress(u: list[Any], p: Any) -> list[Any]:
        radial, *others = map(div, stress(u, p))
        hoop_stress = 2 * mu * over_radius(u[0]) + lame * div(u) - alpha * p
        return [radial - over_radius(hoop_stress), *others]

    def stress(u: list[Any], p: Any) -> list[list[Any]]:
        normal = lame * div(u) - alpha * p
        pairs = list(zip(u, axes, strict=True))
        return [[mu * (a.diff(y) + b.diff(x)) + (normal if x == y else 0) for b, y in pairs] for a, x in pairs]

    def darcy(p: Any) -> list[Any]:
        return [-sum(entry * p.diff(x) for entry, x in zip(row, axes, strict=True)) for row in kappa]

    def formulas(expressions: list[Any], name: str) -> list[Formula]:
        return [_formula(expression, place, name) for expression in expressions]

    def fluxes(tensor: list[list[Any]], flow: list[Any]) -> Fluxes:
        return Fluxes([formulas(row, "the stress") for row in tensor], formulas(flow, "the flux"))

    u, p, r = [_symbolic(entry) for entry in exact.u], _symbolic(exact.p), _symbolic(exact.r)
    w_rate, r_rate = [_symbolic(entry).diff(t) for entry in adjoint_displacement(exact)], r.diff(t)
    sigma, adjoint_sigma, targets = stress(u, p), stress(w_rate, r_rate), []
    if weights:
        targets = [entry - row / weights[0] for entry, row in zip(u, div_stress(w_rate, r_rate), strict=True)]
        targets.append(p - (s0 * r_rate + alpha * div(w_rate) - div(darcy(r))) / weights[1])
    return ZoneData(
        body_force=formulas([-row for row in div_stress(u, p)], "the body force"),
        sink=_formula(-(s0 * p + alpha * div(u)).diff(t) - div(darcy(p)), place, "the sink"),
        state=fluxes(sigma, darcy(p)),
        targets=formulas(targets, "the target"),
        adjoint=fluxes(adjoint_sigma, darcy(r)),
    )


def exact_control(exact: Exact, control: Control) -> Formula:
    """The control law, applied to the exact r."""
    r, beta = exact.r.tree, number(control.sparsity)
    shrunk = r if beta == ZERO else r - apply("min", apply("max", r, -beta), beta)
    tree = number(-1 / control.gamma) * shrunk
    for operation, bound in (("max", control.m_a), ("min", control.m_b)):
        tree = apply(operation, tree, bound.tree) if bound else tree
    return Formula(tree, place=exact.r.place)
