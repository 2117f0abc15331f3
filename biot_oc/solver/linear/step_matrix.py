"""The step matrix L for one size of step, in the unknowns that the linear solvers work with.

These are y itself, unless some zones float. Then y = T x, where x holds each pressure less its anchor's, and the
matrix is Tᵀ L T.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...arrays import Array
from ...fem import PETSc
from ...fem.model.system import Matrix, System
from .floating import NO_ANCHOR, floating_zones


class FluidMatrix:
    """The fluid's part, with the drained storage. The flow-only model needs no more."""

    def __init__(self, system: System, step: float) -> None:
        self.system, self.zones = system, floating_zones(system, step)
        self.basis: Matrix | None = None  # T
        if self.zones is None:
            self.conduction = system.K.petsc.copy()
        else:
            self._at_anchors = Matrix(_anchor_matrix(self.zones.anchors, system.S.petsc))
            self.basis = Matrix(_sum_of_powers(self._at_anchors.petsc))
            self.conduction = system.K.in_basis(self.basis.petsc)
        self.conduction.scale(step)
        drained = self.conduction + self._in_basis(system.drained_storage)
        self.diagonal = drained.getDiagonal().array.copy()
        self.drained = self._cleared(drained)

    def with_storage(self, storage: Matrix) -> Any:
        return self._cleared(self.conduction + self._in_basis(storage))

    def _in_basis(self, matrix: Matrix) -> Any:
        return matrix.petsc.ptap(self.basis.petsc) if self.basis else matrix.petsc

    def _cleared(self, block: Any) -> Any:
        """Clears the fixed rows and columns, but for a diagonal of the usual size."""
        fixed = self.system.fixed_fluid
        block.zeroRowsColumns((block.getOwnershipRange()[0] + fixed).astype(PETSc.IntType), 0.0)
        diagonal = block.getDiagonal()
        diagonal.array[fixed] = self.diagonal[fixed]
        block.setDiagonal(diagonal)
        return block

    def loads_on_unknowns(self, loads: Array) -> Array:
        """Tᵀ b"""
        return self.basis.transposed_times(loads) if self.basis else loads

    def unknowns_of(self, pressures: Array) -> Array:
        """T⁻¹ p"""
        return pressures - self._at_anchors @ pressures if self.basis else pressures

    def pressures_of(self, unknowns: Array) -> Array:
        """T x"""
        return self.basis @ unknowns if self.basis else unknowns


class StepMatrix:
    def __init__(self, system: System, step: float) -> None:
        self.system = system
        self._flow = flow = FluidMatrix(system, step)
        self.zones = flow.zones
        coupling = flow.basis.petsc.transposeMatMult(system.B.petsc) if flow.basis else system.B.petsc.copy()
        # Positive, and of the size of each unknown's stiffness even where s0 is 0.
        self.diagonal = np.concatenate([system.A.petsc.getDiagonal().array, flow.diagonal])
        # Each diagonal entry is as uncertain as a number of this size.
        self.rounded_terms = self.diagonal.copy()
        if self.zones:
            # A zone's level rests on its weak links, which carry the round-off of their cells' strongest direction.
            weak_links = np.where(self.zones.contrasts > 0, np.abs(flow.conduction.getDiagonal().array), 0)
            self.rounded_terms[system.spaces.split :] += system.K.anisotropy * weak_links
        self.drained_fluid = flow.drained  # stands in for the Schur complement
        self._fluid = flow.with_storage(system.S)
        self._fluid.scale(-1)
        self.coupling = Matrix(self._without_fixed(coupling))

    def nest(self) -> Any:
        coupling = self.coupling.petsc
        blocks = [[self.system.A.petsc, coupling.transpose(PETSc.Mat())], [coupling, self._fluid]]
        return PETSc.Mat().createNest(blocks, comm=self.system.comm)

    def vector(self) -> Any:
        return PETSc.Vec().createMPI((self.system.spaces.size, None), comm=self.system.comm)

    def loads_on_unknowns(self, loads: Array) -> Array:
        return self._on_pressures(self._flow.loads_on_unknowns, loads)

    def unknowns_of(self, states: Array) -> Array:
        return self._on_pressures(self._flow.unknowns_of, states)

    def states_of(self, unknowns: Array) -> Array:
        return self._on_pressures(self._flow.pressures_of, unknowns)

    def _on_pressures(self, change: Callable[[Array], Array], values: Array) -> Array:
        if self.zones is None:
            return values
        solid, fluid = np.split(values, [self.system.spaces.split], axis=-1)
        return np.concatenate([solid, change(fluid)], axis=-1)

    def _without_fixed(self, coupling: Any) -> Any:
        columns, rows = coupling.createVecs()
        for mask, fixed in ((rows, self.system.fixed_fluid), (columns, self.system.fixed_solid)):
            mask.set(1)
            mask.array[fixed] = 0
        coupling.diagonalScale(rows, columns)
        return coupling


def _anchor_matrix(anchors: Array, like: Any) -> Any:
    """Gives each node the value at its anchor, or 0."""
    anchored = anchors != NO_ANCHOR
    starts = np.append(0, np.cumsum(anchored)).astype(PETSc.IntType)
    csr = starts, anchors[anchored].astype(PETSc.IntType), np.ones(anchored.sum())
    return PETSc.Mat().createAIJ(like.getSizes(), csr=csr, comm=like.comm)


def _sum_of_powers(matrix: Any) -> Any:
    """(I − N)⁻¹ = I + N + N² + …, which ends because every chain of anchors does."""
    rows = np.arange(*matrix.getOwnershipRange())
    total, power = _anchor_matrix(rows, matrix), matrix
    while power.norm() > 0:
        total = total + power
        power = power.matMult(matrix)
    return total
