"""What the words of a formula may mean."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..files.dates import Calendar
from ..files.tables import Table
from ..files.units import Dimension, Units, is_unit

_SAME_SIZE = 1e-12


@dataclass(frozen=True)
class Scope:
    """The user's own names, units and calendar."""

    parameters: Mapping[str, float] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    units: Units | None = None
    calendar: Calendar | None = None
    dimensions: Mapping[str, Dimension] = field(default_factory=dict)  # of the parameters that were given a unit

    def differs_from_its_unit(self, name: str) -> bool:
        """Whether this is a parameter that is called as a unit is, but has another value."""
        if self.units is None or name not in self.parameters or not is_unit(name):
            return False
        return not math.isclose(self.parameters[name], self.units.read(name).factor, rel_tol=_SAME_SIZE)
