"""The split models that a case is measured with: on a layout, on a finer one, and on finer steps."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...config.root import Config
from ...config.sections.mesh import LINEAR_ELEMENTS, Elements
from ...fem import MPI
from ...fem.mesh.domain import layered_domain
from ...fem.mesh.layers.layout import Layout
from ...fem.problem import Problem, discretise, with_other_rates
from ...progress import ignore
from ..flow.split import Solver, SplitModel
from ..flow.two_grid import TwoGrid
from .cases import Case


def with_cheap_elements(config: Config, cell_type: str) -> Config:
    """The default ones, without bubbles. Any of a higher degree are more accurate, so their error is overstated."""
    elements = Elements.model_construct() if cell_type == "quadrilateral" else LINEAR_ELEMENTS
    return config.model_copy(update={"elements": elements.model_copy(update={"stabilise": config.elements.stabilise})})


def split_model(case: Case, layout: Layout, solid_solver: Callable[[Problem], Solver] | None = None) -> SplitModel:
    config = with_cheap_elements(case.config, layout.features.cell_type)
    domain = layered_domain(config, layout, MPI.COMM_SELF)
    problem = discretise(config, MPI.COMM_SELF, ignore, domain, examined=False)
    sinks = case.withdrawal.loads(problem, layout) if case.withdrawal else None
    return SplitModel(problem, sinks, partial(solid_solver, problem) if solid_solver else None)


def finer_model(case: Case, layout: Layout, coarser: SplitModel) -> SplitModel:
    """For a layout that halves the coarser model's in one direction."""
    return split_model(case, layout, partial(_two_grid, coarser) if layout.features.in_3d else None)


def on_halved_steps(case: Case, model: SplitModel) -> SplitModel:
    """It has the same mesh, and so the same solid."""
    config = case.config.model_copy(update={"time": case.config.time.refined(2)})
    return split_model(replace(case, config=config), layout_of(model.problem), lambda _: model.displacements)


def with_rates_of(case: Case, model: SplitModel) -> SplitModel:
    """For a case that differs from the model's only in the rates of its wells."""
    config = with_cheap_elements(case.config, model.problem.spaces.domain.cell_type)
    return model.with_rates_of(with_other_rates(model.problem, config))


def layout_of(problem: Problem) -> Layout:
    assert problem.spaces.domain.layout is not None
    return problem.spaces.domain.layout


def _two_grid(coarser: SplitModel, problem: Problem) -> TwoGrid:
    """A mesh that is finer in plan is smoothed in its columns, and one that is finer in depth on its new levels."""
    layout, coarse = layout_of(problem), layout_of(coarser.problem)
    columns = layout.vertices[0]
    parents = np.vstack([np.arange(len(coarse.plan.points)).repeat(2).reshape(-1, 2), coarse.plan.edges])[columns]
    first, second = (coarse.in_columns(parent, layout.vertex_depths) for parent in parents.T)
    vertices, coarse_vertices = (each.spaces.solid.vertex_of_node for each in (problem, coarser.problem))
    interpolation = ((first + second) / 2)[vertices][:, coarse_vertices]
    is_new = first.max(axis=1).toarray().ravel() < 1
    groups = columns if layout.plan is not coarse.plan else np.where(is_new, -1, np.arange(layout.vertex_count))
    return TwoGrid(problem.system, interpolation, groups[vertices], coarser.displacements)
