"""Prints the benchmarks' tables, with each figure beside its target."""

import operator


def table(heads, rows):
    print(f"\n| {' | '.join(heads)} |\n|{' --- |' * len(heads)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(f'{cell:.3g}' if isinstance(cell, float) else str(cell) for cell in row)} |", flush=True)


def at_least(value, must, aim=None):
    return _beside_target(value, "≥", operator.ge, must, aim)


def at_most(value, must, aim=None):
    return _beside_target(value, "≤", operator.le, must, aim)


def _beside_target(value, sign, meets, must, aim):
    figure = f"{value:,}" if isinstance(value, int) else f"{value:.3g}"
    verdict = "met" if meets(value, must) else "MISSED"
    if aim is None:
        return f"{figure} ({sign} {must}: {verdict})"
    return f"{figure} ({sign} {must}: {verdict}; aim {aim}{': met' * meets(value, aim)})"
