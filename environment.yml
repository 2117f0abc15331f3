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
  - h5py>=3.11
  - highspy>=1.11
  - jinja2>=3.1
  - matplotlib-base>=3.8.4
  - numpy>=2.0.1
  - openpyxl>=3.1
  - pint>=0.24.4
  - psutil>=5.9.4
  - pydantic>=2.11.4
  - pyyaml>=6.0.1
  - rich>=13
  - scipy>=1.13.1
  - sympy>=1.13
  - threadpoolctl>=3.5
  - typer>=0.18
  - pip
  - pip:
      - piqp>=0.6
      - -e .
