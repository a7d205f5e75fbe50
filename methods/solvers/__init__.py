"""Linear solvers and time steps, the same for every method."""

from importlib import import_module

from ...common.signals import handlers_kept

with handlers_kept():
    import_module("petsc4py.PETSc")
