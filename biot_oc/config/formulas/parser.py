"""From a formula's text to its tree. Python's parser reads the syntax; only listed operations are taken from it."""

import ast
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

from ...errors import quoted, suggestion
from .. import input_limits
from ..files.units import Dimension, UnitError, is_unit
from . import dimensions
from .dimensions import Kind
from .expression import FUNCTIONS, Node, apply, number, variable
from .scope import Scope
from .tokens import Quantity, Tokens

RESERVED = frozenset({"x", "y", "z", "t", "pi", "and", "or", "not", "free", "exact", *FUNCTIONS})
_ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}


class FormulaError(ValueError):
    pass


@dataclass(frozen=True)
class Parsed:
    tree: Node
    dimension: Dimension | None  # if the formula's units settle it
    doubts: dict[str, str]  # how it takes each name that is both a parameter and a unit


def parse(text: str, scope: Scope, variables: str, needed: Sequence[Dimension] = (), condition: bool = False) -> Parsed:
    """If any dimensions are `needed`, a value must fit one of them."""
    parser = _Parser(text, scope, variables)
    tree = (parser.truth if condition else parser.value)(parser.syntax, 0)
    kind = parser.kind() if scope.units else dimensions.UNKNOWN
    if scope.units and needed and not kind.fits(needed):
        wanted = " or ".join(map(scope.units.describe, needed))
        advice = "; give each factor that is no pure number its unit" * kind.has_bare_factor
        raise FormulaError(f"{quoted(text)} is {kind.dimension}, but {wanted} is needed{advice}")
    return Parsed(tree, kind.dimension if kind.has_unit and not kind.fits_anything else None, parser.tokens.doubts)


def parse_formula(text: str, scope: Scope, variables: str = "xyzt") -> Node:
    return parse(text, scope, variables).tree


def parse_condition(text: str, scope: Scope, variables: str = "xyz") -> Node:
    """A tree that is 1 where the condition holds. Sides that differ by less than the variable `slack` are equal."""
    return parse(text, scope, variables, condition=True).tree


class _Parser:
    def __init__(self, text: str, scope: Scope, variables: str) -> None:
        if len(text) > input_limits.FORMULA_LENGTH:
            raise FormulaError(f"the formula is longer than the limit of {input_limits.FORMULA_LENGTH:,} characters")
        self.text, self.scope, self.variables = text, scope, variables
        self.tokens = Tokens(text, scope, variables)
        self.operands: list[str | float | Quantity] = []
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.syntax = ast.parse(self._anonymous(), mode="eval").body
        except SyntaxError as error:
            raise self._too_deep() if "nested" in error.msg else self._error(self._syntax_hint()) from None
        except (RecursionError, MemoryError):
            raise self._too_deep() from None

    def _anonymous(self) -> str:
        """The text with each name and number replaced by a stand-in, so that none of Python's own has a meaning."""
        pieces: list[str] = []
        try:
            for token in self.tokens:
                pieces.append(token.text if token.operand is None else f"_{len(self.operands)}")
                if token.operand is not None:
                    self.operands.append(token.operand)
        except ValueError as error:
            raise self._error(str(error)) from None
        return " ".join(pieces)

    def _syntax_hint(self) -> str:
        if self.text.count("(") != self.text.count(")"):
            return "the parentheses do not match; inside [ ] or { }, put a formula that has commas in quotes"
        return "this is not a complete formula"

    def _error(self, cause: str) -> FormulaError:
        return FormulaError(f"{quoted(self.text)}: {cause}")

    def _too_deep(self) -> FormulaError:
        return self._error(f"nested deeper than the limit of {input_limits.FORMULA_DEPTH} levels")

    def _operand(self, node: ast.Name) -> str | float | Quantity:
        return self.operands[int(node.id[1:])]

    def value(self, node: ast.expr, depth: int) -> Node:
        if depth > input_limits.FORMULA_DEPTH:
            raise self._too_deep()
        result = self._value(node, depth + 1)
        if result.operation == "number" and not math.isfinite(result.value):
            raise self._error("the value is not finite: it overflows, divides by zero or leaves a function's range")
        return result

    def _value(self, node: ast.expr, depth: int) -> Node:
        match node:
            case ast.Name():
                operand = self._operand(node)
                if isinstance(operand, Quantity):
                    return number(operand.value)
                return self._name(operand) if isinstance(operand, str) else number(operand)
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand_node):
                inner = self.value(operand_node, depth)
                return -inner if isinstance(sign, ast.USub) else inner
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return apply("+", *self._chain(node, ast.Add, ast.Sub, depth))
            case ast.BinOp(op=ast.Mult()):
                return apply("*", *self._chain(node, ast.Mult, None, depth))
            case ast.BinOp(left, ast.Div() | ast.Pow() as operator, right):
                symbol = "/" if isinstance(operator, ast.Div) else "^"
                return apply(symbol, self.value(left, depth), self.value(right, depth))
            case ast.Call(ast.Name() as function, args, []) if isinstance(name := self._operand(function), str):
                return self._call(name, [self.value(arg, depth) for arg in args])
            case ast.Tuple():
                raise self._error("a comma belongs between a function's arguments; write decimals with a point")
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(ast.Not()):
                raise self._error("a condition stands where a value belongs; heaviside(…) switches a value on")
        raise self._error("an operator is missing or misplaced")

    def _chain(self, node: ast.expr, plain: type, negating: type | None, depth: int) -> list[Node]:
        """The terms of a + b − c + … side by side, so that a long series is not a deep tree."""
        terms = []
        while isinstance(node, ast.BinOp) and type(node.op) in (plain, negating):
            term = self.value(node.right, depth)
            terms.append(term if type(node.op) is plain else -term)
            node = node.left
        return [self.value(node, depth), *reversed(terms)]

    def _name(self, name: str) -> Node:
        if name in self.scope.parameters:
            return number(self.scope.parameters[name])
        if name in self.scope.tables:
            return self._call(name, [self._name("t")])
        lower = name.lower()
        if lower == "pi":
            return number(math.pi)
        if lower in ("x", "y", "z", "t") and (name != "T" or self._all_in_capitals()):
            if lower not in self.variables:
                allowed = f"only on {', '.join(self.variables)}" if self.variables else "on none of x, y, z, t"
                raise self._error(f"it depends on {lower}, but this value may depend {allowed}")
            return variable(lower)
        if lower in FUNCTIONS:
            raise self._error(f"{lower} is a function; write {lower}(…)")
        if lower in ("nan", "inf", "infinity"):
            raise self._error("the value is not finite")
        known = [*self.scope.parameters, *self.scope.tables, "pi"]
        advice = "; time is t" if name == "T" else suggestion(name, known)
        if self.scope.units and is_unit(name):
            advice += f"; a unit follows a number, as in 2 {name} or t / (1 {name})"
        raise self._error(f"unknown name {quoted(name)}{advice}")

    def _all_in_capitals(self) -> bool:
        """SIN(PI*T) means t. In sin(pi*t/T) or 0.1*T, T is more likely a final time that was never defined."""
        built_in = [word for word in self.operands if isinstance(word, str) and word.lower() in RESERVED]
        return all(word.isupper() for word in built_in) and set(built_in) != {"T"}

    def _call(self, name: str, args: list[Node]) -> Node:
        if name in self.scope.tables:
            if len(args) != 1:
                raise self._error(f"the table {name} takes one argument, as in {name}(t)")
            return apply("table", *args, value=self.scope.tables[name])
        lower = _ALIASES.get(name.lower(), name.lower())
        if lower not in FUNCTIONS:
            raise self._error(f"unknown function {quoted(name)}{suggestion(name, [*FUNCTIONS, *self.scope.tables])}")
        _, fewest, most = FUNCTIONS[lower]
        if not fewest <= len(args) <= most:
            raise self._error(f"{lower} takes {'at least ' * (most > fewest)}{fewest} argument{'s' * (fewest > 1)}")
        return apply(lower, *args)

    def truth(self, node: ast.expr, depth: int) -> Node:
        if depth > input_limits.FORMULA_DEPTH:
            raise self._too_deep()
        match node:
            case ast.BoolOp(operator, parts):
                return apply(
                    "min" if isinstance(operator, ast.And) else "max", *(self.truth(p, depth + 1) for p in parts)
                )
            case ast.UnaryOp(ast.Not(), operand):
                return apply("not", self.truth(operand, depth + 1))
            case ast.Compare(first, operators, others):
                sides = [self.value(side, depth + 1) for side in (first, *others)]
                return apply("*", *map(_compare, operators, sides, sides[1:]))
        raise self._error("a condition compares values, as in y > 0.5")

    def kind(self) -> Kind:
        """Of a formula that has been read. From the leaves up, without recursion, since a long sum is deep."""
        kinds: dict[ast.AST, Kind] = {}
        try:
            for node in reversed(list(ast.walk(self.syntax))):
                kinds[node] = self._kind(node, kinds)
        except UnitError as error:
            raise self._error(str(error)) from None
        return kinds[self.syntax]

    def _kind(self, node: ast.AST, kinds: dict[ast.AST, Kind]) -> Kind:
        match node:
            case ast.Name():
                return self._kind_of_operand(self._operand(node))
            case ast.UnaryOp(ast.USub() | ast.UAdd(), operand):
                return kinds[operand]
            case ast.BinOp(left, ast.Add() | ast.Sub(), right):
                return dimensions.alike(kinds[left], kinds[right], "adds")
            case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right):
                return kinds[left] * kinds[right] ** (1 if isinstance(operator, ast.Mult) else -1)
            case ast.BinOp(left, ast.Pow(), right):
                exponent = self.value(right, 0)
                return dimensions.of_power(kinds[left], kinds[right], None if exponent.variables else exponent.value)
            case ast.Call(ast.Name() as function, args):
                name = str(self._operand(function))
                if name in self.scope.tables:
                    return kinds[function]
                return dimensions.of_call(_ALIASES.get(name.lower(), name.lower()), [kinds[arg] for arg in args])
            case ast.Compare(first, _, others):
                reduce(partial(dimensions.alike, verb="compares"), (kinds[side] for side in (first, *others)))
        return dimensions.PURE

    def _kind_of_operand(self, operand: str | float | Quantity) -> Kind:
        if isinstance(operand, Quantity):
            return dimensions.stated(operand.dimension)
        if not isinstance(operand, str):
            return dimensions.BARE
        if operand in self.scope.parameters:
            return dimensions.stated(self.scope.dimensions.get(operand))
        if operand in self.scope.tables:
            return dimensions.stated(self.scope.tables[operand].dimension)
        return dimensions.of_variable(operand.lower()) if operand.lower() in ("x", "y", "z", "t") else dimensions.PURE


def _compare(operator: ast.cmpop, left: Node, right: Node) -> Node:
    if isinstance(operator, ast.Gt | ast.LtE):
        left, right = right, left
    test = apply("==" if isinstance(operator, ast.Eq | ast.NotEq) else "<", left, right, variable("slack"))
    return apply("not", test) if isinstance(operator, ast.LtE | ast.GtE | ast.NotEq) else test
