"""A script that meshes a .geo file: geo.py SOURCE TARGET. Gmsh brings its own PETSc, so it gets its own process."""

import sys


def main(source: str, target: str) -> None:
    import gmsh

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.open(source)
    dimension = gmsh.model.getDimension()
    if dimension < 2:
        raise ValueError("it defines no surface or volume")
    if not len(gmsh.model.mesh.getElementTypes(dimension)):
        gmsh.model.mesh.generate(dimension)
    # Without this, a file that names only boundaries would be saved without its cells.
    gmsh.option.setNumber("Mesh.SaveAll", not gmsh.model.getPhysicalGroups(dimension))
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.write(target)
    gmsh.finalize()


if __name__ == "__main__":
    main(*sys.argv[1:])
