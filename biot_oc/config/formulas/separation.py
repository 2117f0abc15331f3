"""Splits a formula into Σ aᵢ(t) bᵢ(x) and a rest, so that each bᵢ is integrated once, not once a step."""

from .expression import ONE, SPACE, ZERO, Node, apply

Terms = list[tuple[Node, Node]]
_MOST_TERMS = 32


def separate(tree: Node) -> tuple[Terms, Node]:
    """The pairs (aᵢ, bᵢ), and the sum of what cannot be split."""
    terms: Terms = []
    rest = []
    for summand in _summands(tree):
        split = _split(summand)
        merged = _merged(terms + split) if split is not None else None
        if merged is None:
            rest.append(summand)
        else:
            terms = merged
    return [term for term in terms if ZERO not in term], apply("+", *rest)


def _summands(tree: Node) -> list[Node]:
    mixed = "t" in tree.variables and tree.variables & SPACE
    return [part for arg in tree.args for part in _summands(arg)] if tree.operation == "+" and mixed else [tree]


def _merged(terms: Terms) -> Terms | None:
    by_time: dict[Node, list[Node]] = {}
    for time, space in terms:
        by_time.setdefault(time, []).append(space)
    return [(time, apply("+", *spaces)) for time, spaces in by_time.items()] if len(by_time) <= _MOST_TERMS else None


def _split(node: Node) -> Terms | None:
    if "t" not in node.variables:
        return [(ONE, node)]
    if not node.variables & SPACE:
        return [(node, ONE)]
    parts = []
    for arg in node.args if node.operation in ("+", "*", "/") else ():
        if (part := _split(arg)) is None:
            return None
        parts.append(part)
    if node.operation == "+":
        return _merged([term for part in parts for term in part])
    if node.operation == "/" and len(parts[1]) == 1:
        ((time_below, space_below),) = parts[1]
        return [(time / time_below, space / space_below) for time, space in parts[0]]
    return _product(parts) if node.operation == "*" else None


def _product(parts: list[Terms]) -> Terms | None:
    single = [part[0] for part in parts if len(part) == 1]
    terms = [(apply("*", *(time for time, _ in single)), apply("*", *(space for _, space in single)))]
    for part in parts:
        if len(part) > 1:
            if len(terms) * len(part) > _MOST_TERMS:
                return None
            terms = [(time * a, space * b) for time, space in terms for a, b in part]
    return terms
