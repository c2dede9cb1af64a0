# meterbar on upstream's DOLFINx. From the top of the checkout:
#   conda env create -f containers/environment.yml
#   conda run -n meterbar python -m pip install --no-deps .
# Without --no-deps, pip would put its own DOLFINx, MPI and gmsh over these.
name: meterbar
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.12
  - pip
  - c-compiler
  - fenics-dolfinx=0.11
  - mpich
  - petsc=*=*real*
  - petsc4py
  - python-gmsh>=4.13
  - charset-normalizer>=3.4
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.8.4
  - meshio>=5.3.5
  - mpi4py>=4.1
  - numpy>=2.0
  - pint>=0.24.4
  - polars>=1.20
  - pydantic>=2.10
  - pyvista>=0.46
  - scipy>=1.15
  - tomli-w>=1.0
  - tqdm>=4.66.1
  # Neither depends on DOLFINx or MPI, so their makers' wheels serve.
  - pip:
      - fastexcel>=0.12
      - nptdms>=1.9
