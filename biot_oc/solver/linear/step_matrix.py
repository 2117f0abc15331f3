"""The step matrix L for one size of step, in the unknowns that the linear solvers work with.

These are y itself, unless some zones float. Then y = T x, where x holds each pressure less its anchor's, and the
matrix is Tᵀ L T.
"""

from typing import Any

import numpy as np

from ...arrays import Array
from ...fem import PETSc
from ...fem.model.system import Matrix, System
from .floating import NO_ANCHOR, floating_zones


class StepMatrix:
    def __init__(self, system: System, step: float) -> None:
        self.system = system
        self.zones = floating_zones(system, step)
        coupling = system.B.petsc.copy()
        storage, drained_storage = system.S.petsc, system.drained_storage.petsc
        if self.zones is None:
            conduction = system.K.petsc.copy()
        else:
            self._at_anchors = Matrix(_anchor_matrix(self.zones.anchors, storage))
            basis = _sum_of_powers(self._at_anchors.petsc)
            self._basis = Matrix(basis)
            conduction = system.K.in_basis(basis)
            coupling = basis.transposeMatMult(coupling)
            storage, drained_storage = storage.ptap(basis), drained_storage.ptap(basis)
        conduction.scale(step)
        fluid_diagonal = conduction.getDiagonal() + drained_storage.getDiagonal()
        # Positive, and of the size of each unknown's stiffness even where s0 is 0.
        self.diagonal = np.concatenate([system.A.petsc.getDiagonal().array, fluid_diagonal.array])
        # Each diagonal entry is as uncertain as a number of this size.
        self.rounded_terms = self.diagonal.copy()
        if self.zones:
            # A zone's level rests on its weak links, which carry the round-off of their cells' strongest direction.
            weak_links = np.where(self.zones.contrasts > 0, np.abs(conduction.getDiagonal().array), 0)
            self.rounded_terms[system.spaces.split :] += system.K.anisotropy * weak_links
        self.drained_fluid = self._fluid_block(conduction + drained_storage)  # stands in for the Schur complement
        self._fluid = self._fluid_block(conduction + storage)
        self._fluid.scale(-1)
        self.coupling = Matrix(self._without_fixed(coupling))

    def nest(self) -> Any:
        coupling = self.coupling.petsc
        blocks = [[self.system.A.petsc, coupling.transpose(PETSc.Mat())], [coupling, self._fluid]]
        return PETSc.Mat().createNest(blocks, comm=self.system.comm)

    def vector(self) -> Any:
        return PETSc.Vec().createMPI((self.system.spaces.size, None), comm=self.system.comm)

    def loads_on_unknowns(self, loads: Array) -> Array:
        """Tᵀ b"""
        if self.zones is None:
            return loads
        solid, fluid = self._split(loads)
        return np.concatenate([solid, self._basis.transposed_times(fluid)], axis=-1)

    def unknowns_of(self, states: Array) -> Array:
        """T⁻¹ y"""
        if self.zones is None:
            return states
        solid, fluid = self._split(states)
        return np.concatenate([solid, fluid - self._at_anchors @ fluid], axis=-1)

    def states_of(self, unknowns: Array) -> Array:
        """T x"""
        if self.zones is None:
            return unknowns
        solid, fluid = self._split(unknowns)
        return np.concatenate([solid, self._basis @ fluid], axis=-1)

    def _split(self, values: Array) -> list[Array]:
        return np.split(values, [self.system.spaces.split], axis=-1)

    def _fluid_block(self, block: Any) -> Any:
        """Clears the fixed rows and columns, but for a diagonal of the usual size."""
        fixed = self.system.fixed_fluid
        block.zeroRowsColumns((block.getOwnershipRange()[0] + fixed).astype(PETSc.IntType), 0.0)
        diagonal = block.getDiagonal()
        diagonal.array[fixed] = self.diagonal[self.system.spaces.split + fixed]
        block.setDiagonal(diagonal)
        return block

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
