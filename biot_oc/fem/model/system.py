"""The blocks of the step matrix L = [A Bᵀ; B −S − Δt K], assembled by DOLFINx."""

from dataclasses import dataclass
from typing import Any

import basix.ufl
import dolfinx.fem.petsc
import numpy as np
import ufl
from petsc4py import PETSc
from scipy import sparse

from ...arrays import Array
from ...parallel import Comm, largest
from ..integration.compiler import compile_forms
from ..integration.points import CellRule
from ..integration.spaces import Space, Spaces
from ..mesh.domain import Domain
from . import forms
from .materials import Materials


class Matrix:
    """A PETSc matrix that multiplies owned values: one vector, or a block with one in each row."""

    def __init__(self, matrix: Any) -> None:
        self.petsc = matrix
        self._right, self._left = matrix.createVecs()

    def _each(self, multiply: Any, source: Any, target: Any, block: Array) -> Array:
        result = np.empty((*block.shape[:-1], target.getLocalSize()))
        for row in np.ndindex(block.shape[:-1]):
            source.array_w[:] = block[row]
            multiply(source, target)
            result[row] = target.array_r
        return result

    def __matmul__(self, block: Array) -> Array:
        return self._each(self.petsc.mult, self._right, self._left, block)

    def transposed_times(self, block: Array) -> Array:
        return self._each(self.petsc.multTranspose, self._left, self._right, block)

    def as_sparse(self) -> sparse.csr_array:
        """This rank's rows."""
        starts, columns, values = self.petsc.getValuesCSR()
        return sparse.csr_array((values, columns, starts), (len(starts) - 1, self.petsc.size[1]))


class Conduction(Matrix):
    """K = Gᵀ W G + leakage, where G takes the difference along each link between two nodes, and W holds the weights.

    The rows of the assembled matrix miss a sum of 0 by round-off, which in a very conductive zone acts as a leak.
    Products therefore go through differences: a uniform pressure drives no flow, and what leaves one node enters
    another.
    """

    def __init__(self, inner: Any, leakage: Any, anisotropy: float) -> None:
        self.anisotropy = anisotropy  # the largest ratio between two principal values of κ
        starts, columns, values = inner.getValuesCSR()
        rows = np.repeat(np.arange(*inner.getOwnershipRange(), dtype=columns.dtype), np.diff(starts))
        linked = (columns > rows) & (values != 0)
        self.ends = np.column_stack([rows[linked], columns[linked]])  # of this rank's links, in global numbers
        self.weights = -values[linked]
        self.leakage = leakage
        self._differences = Matrix(_difference_matrix(self.ends, inner))
        self._leak = Matrix(leakage)
        super().__init__(inner + leakage)

    def __matmul__(self, block: Array) -> Array:
        result = self._leak @ block
        for row in np.ndindex(block.shape[:-1]):
            flows = self.weights * (self._differences @ block[row])
            result[row] += self._differences.transposed_times(flows)
        return result

    def in_basis(self, basis: Any) -> Any:
        """Tᵀ K T. If T holds whole numbers then G T is exact, and no large weights have to cancel."""
        differences = self._differences.petsc.matMult(basis)
        flows, weights = differences.copy(), differences.createVecLeft()
        weights.array[:] = self.weights
        flows.diagonalScale(weights)
        return differences.transposeMatMult(flows) + self.leakage.ptap(basis)


def _difference_matrix(ends: Array, like: Any) -> Any:
    count = len(ends)
    starts = 2 * np.arange(count + 1, dtype=PETSc.IntType)
    csr = starts, ends.ravel(), np.tile([1.0, -1.0], count)
    return PETSc.Mat().createAIJ(((count, None), like.getSizes()[1]), csr=csr, comm=like.comm)


@dataclass(eq=False)
class System:
    """To spare a copy of the largest block, A's fixed rows and columns are cleared, but for the diagonal."""

    spaces: Spaces
    fixed: Array  # indices into y, increasing
    A: Matrix
    A_fixed: Matrix  # the columns that were cleared
    B: Matrix
    S: Matrix
    K: Conduction
    drained_storage: Matrix  # the mass matrix of s0 + α² / (λ + 2μ), which stands in for S + B A⁻¹ Bᵀ

    @property
    def comm(self) -> Comm:
        return self.spaces.domain.comm

    @property
    def fixed_solid(self) -> Array:
        return self.fixed[self.fixed < self.spaces.split]

    @property
    def fixed_fluid(self) -> Array:
        return self.fixed[self.fixed >= self.spaces.split] - self.spaces.split

    def fluid_content(self, y: Array) -> Array:
        """∫ (s0 p + α div u) qᵢ"""
        split = self.spaces.split
        return self.S @ y[..., split:] - self.B @ y[..., :split]

    def internal_force(self, y: Array) -> Array:
        """A U + Bᵀ P, in the rows that are not fixed."""
        split = self.spaces.split
        force = self.A @ y[..., :split] + self.A_fixed @ y[..., self.fixed_solid]
        return force + self.B.transposed_times(y[..., split:])

    def lifting(self, values: Array, step: float) -> Array:
        """L y in the rows that are not fixed, where y has these fixed values and is 0 elsewhere."""
        y, split = np.zeros(self.spaces.size), self.spaces.split
        y[self.fixed] = values
        force = self.A_fixed @ y[self.fixed_solid] + self.B.transposed_times(y[split:])
        return np.concatenate([force, -self.fluid_content(y) - step * (self.K @ y[split:])])

    def linear_interpolation(self) -> tuple[Any, Space]:
        """The matrix from displacements of degree 1 into the solid's space, and their own space."""
        domain = self.spaces.domain
        linear = Space(domain, basix.ufl.element("P", domain.cell_type, 1), domain.dimension)
        matrix = dolfinx.fem.petsc.interpolation_matrix(linear.V, self.spaces.solid.V)
        matrix.assemble()
        # DOLFINx stores each cell's whole block, and nearly all of that is zeros.
        starts, columns, values = matrix.getValuesCSR()
        kept = np.abs(values) > 1e-12
        starts = np.append(0, np.cumsum(kept))[starts].astype(PETSc.IntType)
        csr = starts, columns[kept], values[kept]
        matrix = PETSc.Mat().createAIJ(matrix.getSizes(), matrix.getBlockSizes(), csr=csr, comm=domain.comm)
        return matrix, linear


@dataclass(frozen=True)
class FurtherTerms:
    """Of the fluid's blocks, beside the cells' own."""

    leakage: list[sparse.csr_array]  # this rank's share, on its owned and ghost nodes
    storage: list[sparse.csr_array]  # likewise
    links: list[tuple[Array, Array]]  # nodes in global numbers, and a dense matrix on them whose rows add up to 0


def assemble_system(
    spaces: Spaces, materials: Materials, fixed: Array, further: FurtherTerms, stabilise: bool
) -> System:
    dx, packed, weight, drained, anisotropy = _coefficients(spaces, materials)
    V, Q, dimension = spaces.solid.V, spaces.fluid.V, spaces.domain.dimension
    u, v, p, q = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.TrialFunction(Q), ufl.TestFunction(Q)
    kappa = ufl.as_matrix([[packed[3 + dimension * i + j] for j in range(dimension)] for i in range(dimension)])
    radius = ufl.SpatialCoordinate(spaces.domain.mesh)[0] if spaces.domain.axisymmetric else None
    circumference = 1 if radius is None else 2 * np.pi * radius
    strain_u, strain_v = forms.strain(u, radius), forms.strain(v, radius)
    coupling, storage = forms.coupling(strain_u, q, packed[2]), forms.storage(p, q, weight)
    if spaces.by_columns:
        edge = _upright_edges(spaces.domain)
        coupling += forms.coupling_on_edge(u, q, packed[2], edge)
        storage = forms.storage_on_edge(p, q, weight, packed[3 + dimension**2], edge)
    elasticity = forms.elasticity(strain_u, strain_v, packed[0], packed[1])
    integrands = elasticity, coupling, forms.conduction(p, q, kappa), storage
    compiled = compile_forms(spaces.domain.comm, *(integrand * circumference * dx for integrand in integrands))
    A, B, K, S = map(_assemble, compiled)
    _fill(weight, drained)
    drained_storage = _assemble(compiled[-1])
    leakage = _boundary_matrix(further.leakage, K)
    conduction = Conduction(_with_links(K, further.links), leakage, anisotropy)
    if stabilise:
        lumped = drained_storage.getRowSum()
        for matrix in (S, drained_storage):
            matrix.axpy(-1, drained_storage.copy())
            matrix.setDiagonal(lumped, addv=True)
    for matrix in (S, drained_storage) if further.storage else ():
        matrix.axpy(1, _boundary_matrix(further.storage, matrix))
    A_fixed = _clear_fixed(A, fixed[fixed < spaces.split])
    return System(spaces, fixed, Matrix(A), Matrix(A_fixed), Matrix(B), Matrix(S), conduction, Matrix(drained_storage))


def _with_links(matrix: Any, links: list[tuple[Array, Array]]) -> Any:
    if not links:
        return matrix
    start, end = matrix.getOwnershipRange()
    rows = np.concatenate([np.repeat(nodes, len(nodes)) for nodes, _ in links])
    columns = np.concatenate([np.tile(nodes, len(nodes)) for nodes, _ in links])
    values = np.concatenate([block.ravel() for _, block in links])
    own = sparse.csr_array((values, (rows, columns)), matrix.getSize())[start:end]
    csr = own.indptr.astype(PETSc.IntType), own.indices.astype(PETSc.IntType), own.data
    return matrix + PETSc.Mat().createAIJ(matrix.getSizes(), csr=csr, comm=matrix.comm)


def _boundary_matrix(parts: list[sparse.csr_array], like: Any) -> Any:
    matrix = like.duplicate()
    for part in parts:
        starts, columns = part.indptr.astype(PETSc.IntType), part.indices.astype(PETSc.IntType)
        matrix.setValuesLocalCSR(starts, columns, part.data, addv=True)
    matrix.assemble()
    return matrix


def _coefficients(spaces: Spaces, materials: Materials) -> tuple[Any, Any, Any, Array, float]:
    """The measure; λ, μ, α, κ and s0 + α² / (λ + 2μ) in one function; s0 in another; that sum again; κ's anisotropy."""
    domain = spaces.domain
    simplex = domain.cell_type in ("triangle", "tetrahedron")
    degree = max(2 * (spaces.degree - simplex), 1) + 2 * (
        domain.geometry.degree > 1 or not materials.piecewise_constant
    )
    degree += 2 * domain.axisymmetric  # for x, and for the hoop strain's 1/x
    rule = CellRule(domain, domain.cells, 1 if materials.piecewise_constant else degree)
    values = materials.at(rule)
    quadrature = CellRule(domain, domain.cells, degree)
    custom = {"quadrature_points": quadrature.reference[0], "quadrature_weights": quadrature.reference_weights}

    def function(data: Array) -> Any:
        shape = data.shape[2:]
        if materials.piecewise_constant:
            element = basix.ufl.element("DG", domain.cell_type, 0, shape=shape)
        else:
            element = basix.ufl.quadrature_element(
                domain.cell_type, shape, points=rule.reference[0], weights=rule.reference_weights
            )
        return _fill(dolfinx.fem.Function(dolfinx.fem.functionspace(domain.mesh, element)), data)

    scalars = np.stack([values.lame, values.mu, values.alpha], axis=-1)
    drained = values.s0 + values.alpha**2 / (values.lame + 2 * values.mu)
    kappa = values.kappa.reshape(*scalars.shape[:2], domain.dimension**2)
    packed = np.concatenate([scalars, kappa, drained[..., None]], axis=-1)
    dx = ufl.Measure("dx", domain.mesh, metadata={"quadrature_rule": "custom", **custom})
    return dx, function(packed), function(values.s0), drained, _anisotropy(domain.comm, values.kappa)


def _upright_edges(domain: Domain) -> forms.UprightEdge:
    upper, lower = domain.nodes[:, 0], domain.nodes[:, 1]
    element = basix.ufl.element("DG", domain.cell_type, 0, shape=(domain.dimension + 1,))
    values = np.column_stack([(upper + lower) / 2, upper[:, -1] - lower[:, -1]])[:, None]
    edge = _fill(dolfinx.fem.Function(dolfinx.fem.functionspace(domain.mesh, element)), values)
    middle = ufl.as_vector([edge[axis] for axis in range(domain.dimension)])
    return forms.UprightEdge(middle - ufl.SpatialCoordinate(domain.mesh), edge[domain.dimension])


def _anisotropy(comm: Comm, kappa: Array) -> float:
    """No more than round-off can tell from infinity."""
    principal = np.linalg.eigvalsh(kappa)
    greatest = principal[..., -1]
    least = np.maximum(principal[..., 0], np.finfo(float).eps * greatest)
    return largest(comm, np.divide(greatest, least, out=np.ones_like(least), where=least > 0))


def _fill(function: Any, data: Array) -> Any:
    function.x.array.reshape(-1, *data.shape[2:])[function.function_space.dofmap.list] = data
    return function


def _assemble(form: Any) -> Any:
    matrix = dolfinx.fem.petsc.assemble_matrix(form)
    matrix.assemble()
    return matrix


def _clear_fixed(A: Any, fixed: Array) -> Any:
    """Clears A's fixed rows and columns, but for the diagonal, and returns the columns as they were."""
    start, end = A.getOwnershipRange()
    indices = PETSc.IS().createGeneral((start + fixed).astype(PETSc.IntType), A.comm)
    columns = A.createSubMatrix(PETSc.IS().createStride(end - start, start, 1, A.comm), indices)
    diagonal = A.getDiagonal()
    A.zeroRowsColumns(indices)
    A.setDiagonal(diagonal)
    return columns
