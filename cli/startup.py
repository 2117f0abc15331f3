"""Spares a command the imports that it has no use for."""

import importlib.util
import sys

# SciPy takes every name from NumPy, and so would import these.
_UNUSED_IN_NUMPY = ("f2py", "testing")


def defer_unused_imports() -> None:
    """They still load on first use."""
    import numpy as np

    for name in _UNUSED_IN_NUMPY:
        if f"numpy.{name}" in sys.modules:
            continue
        spec = importlib.util.find_spec(f"numpy.{name}")
        if spec and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)
