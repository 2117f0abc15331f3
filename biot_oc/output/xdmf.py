"""solution.xdmf, for ParaView. It points at virtual datasets in solution.h5, which copy no data."""

from pathlib import Path

import h5py
from h5py import h5d, h5p, h5s, h5t

from . import solution

FILE = "solution.xdmf"
_ON_VERTICES = ("state/u", "state/p", "adjoint/w", "adjoint/r", "control/m")
_ON_CELLS = ("state/stress", "state/effective_stress", "state/flux")
_KINDS = {2: ("Scalar", ()), 3: ("Vector", (3,)), 4: ("Tensor", (9,))}


def write_xdmf(folder: Path, file: h5py.File, every: int) -> None:
    times, points, cells = file["time"][:], file["mesh/points"], file["mesh/cells"]
    shown = sorted({*range(0, len(times), every), len(times) - 1})
    mesh = (
        f'<Topology TopologyType="{file["mesh"].attrs["cell_type"].capitalize()}" NumberOfElements="{len(cells)}">'
        f"{_item('mesh/cells', cells.shape, 'Int')}</Topology>\n"
        f'<Geometry GeometryType="{"XYZ"[: points.shape[1]]}">{_item("mesh/points", points.shape)}</Geometry>\n'
        f"{_attribute('material', 'Scalar', 'Cell', _item('mesh/material', (len(cells),), 'Int'))}"
    )
    paths = [
        path for path in (*_ON_VERTICES, *_ON_CELLS) if path in file and not ("wells" in file and path == "control/m")
    ]
    views = [_View(file, path, len(times)) for path in paths]
    with (folder / FILE).open("w", encoding="ascii") as out:
        out.write('<?xml version="1.0"?>\n<Xdmf Version="3.0"><Domain>\n')
        out.write('<Grid Name="solution" GridType="Collection" CollectionType="Temporal">\n')
        for index in shown:
            out.write(f'<Grid Name="step {index}" GridType="Uniform"><Time Value="{float(times[index])!r}"/>\n{mesh}')
            out.writelines(view.add(index) for view in views)
            out.write("</Grid>\n")
        out.write("</Grid>\n</Domain></Xdmf>\n")


def _item(path: str, shape: tuple[int, ...], kind: str = "Float") -> str:
    size = " ".join(map(str, shape))
    return (
        f'<DataItem Dimensions="{size}" DataType="{kind}" Precision="8" Format="HDF">{solution.FILE}:/{path}</DataItem>'
    )


def _attribute(name: str, kind: str, centre: str, item: str) -> str:
    return f'<Attribute Name="{name}" AttributeType="{kind}" Center="{centre}">{item}</Attribute>\n'


class _View:
    """One time's row of a dataset, with vectors and tensors padded to three dimensions as ParaView wants them."""

    def __init__(self, file: h5py.File, path: str, time_count: int) -> None:
        self._name, self._centre = path.split("/")[1], "Cell" if path in _ON_CELLS else "Node"
        self._group, source = file.require_group(f"xdmf/{self._name}"), file[path].shape
        self._kind, components = _KINDS[len(source)]
        self._shape, count, dimension = (source[1], *components), source[1], source[-1]
        # The control has a row for each step: a time shows the step that ends there.
        self._lag = time_count - source[0]
        self._space, target = h5s.create_simple(self._shape), h5s.create_simple(self._shape)
        if components:
            target.select_hyperslab((0, 0), (1, dimension if len(source) == 4 else 1), (1, 3), (count, dimension))
        self._mappings = [(target, path, source)]
        if f"{path}_zz" in file:
            corner = h5s.create_simple(self._shape)
            corner.select_hyperslab((0, 8), (1, 1), block=(count, 1))
            self._mappings.append((corner, f"{path}_zz", source[:2]))

    def add(self, index: int) -> str:
        """Makes the virtual dataset, and returns its XML."""
        layout = h5p.create(h5p.DATASET_CREATE)
        for target, path, shape in self._mappings:
            row = h5s.create_simple(shape)
            row.select_hyperslab(
                (max(index - self._lag, 0), *[0] * (len(shape) - 1)), (1,) * len(shape), block=(1, *shape[1:])
            )
            layout.set_virtual(target, b".", f"/{path}".encode(), row)
        h5d.create(self._group.id, str(index).encode(), h5t.NATIVE_DOUBLE, self._space, dcpl=layout)
        return _attribute(self._name, self._kind, self._centre, _item(f"xdmf/{self._name}/{index}", self._shape))
