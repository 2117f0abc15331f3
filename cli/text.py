"""Lines and tables for the terminal. Users' names never pass through Rich's markup."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table


def show(*items: Any) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    for item in items:
        console.print(item, soft_wrap=isinstance(item, str))


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> Table:
    """Without heads, a list of labelled lines."""
    result = Table(
        title=title,
        title_justify="left",
        box=box.SIMPLE_HEAD if heads else None,
        show_header=bool(heads),
        pad_edge=False,
        collapse_padding=len(heads) > 8,
    )
    for index, head in enumerate(heads or ("", "")):
        result.add_column(
            head,
            justify="right" if index and heads else "left",
            style="" if heads or index else "bold",
            overflow="fold",
        )
    for row in rows:
        result.add_row(*("".join(letter if letter.isprintable() else " " for letter in cell) for cell in row))
    return result
