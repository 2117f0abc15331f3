"""The first layout of a site. It only has to show each feature, since its error is then measured."""

from collections.abc import Callable

import numpy as np

from ....config.derived.scenarios import scenarios_of
from ....config.root import Config
from .features import Features
from .first_levels import first_depths, graded_to_screens
from .first_plan import first_plan
from .follow import following_outlines
from .layout import Layout


def first_layout(config: Config, require_room: Callable[[str, float], None]) -> Layout:
    """Without `mesh.refine`, but with room for it. `require_room` is told the type and the number of the cells."""
    features = Features(config, [scenario.config for scenario in scenarios_of(config)] if config.limits else [])
    depths = first_depths(features)
    growth = 2.0 ** ((len(features.ground.size) + 1) * config.mesh.refine)
    in_a_column = (len(depths) - 1) * {"quadrilateral": 1, "triangle": 2, "tetrahedron": 3}[features.cell_type]
    plan = first_plan(features, lambda count: require_room(features.cell_type, count * in_a_column * growth))
    layout = Layout(features, plan, depths, np.ones((len(plan.points), len(depths)), bool))
    layout = graded_to_screens(following_outlines(layout))
    require_room(features.cell_type, layout.cell_count * growth)
    return layout
