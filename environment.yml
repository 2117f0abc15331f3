# conda env create -f environment.yml && conda activate biot-oc
name: biot-oc
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpi4py
  - mpich
  - c-compiler
  - h5py
  - matplotlib-base
  - numpy>=2
  - psutil
  - pydantic>=2.10
  - pyyaml
  - rich
  - scipy
  - sympy
  - threadpoolctl
  - typer
  - pip
  - pip:
      - -e .
