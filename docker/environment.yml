# conda env create -f docker/environment.yml && conda activate emrom && pip install .
name: emrom
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - petsc4py
  - slepc4py
  - mpich
  - c-compiler
  - ezdxf
  - gdstk
  - h5py
  - numba
  - python-gmsh
  - pyvista
  - scipy
  - shapely
  - pip
