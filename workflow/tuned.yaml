# The constants of the code that were picked by trial, for the study `sensitivity`.
# `run` is a method, a built-in case on which the constant acts, a level n and a degree.
# The first of the `values` is the one in the code; of a table by degree, that of the run's degree.
# The code must read the constant from its module whenever it uses it, and not in gmsh's worker.
methods.phifem.tips.STIFFNESS:
  meaning: The stiffness of the springs that close a crack ahead of its tip
  run: [phifem-dual, williams, 11, 2]
  values: [30, 10, 100]
methods.phifem.tips.START:
  meaning: Where those springs start, in cells ahead of the tip
  run: [phifem-dual, williams, 11, 2]
  values: [-0.2, -0.4, 0]
methods.phifem.tips.LENGTH:
  meaning: How far past that start the crack is still open, in cells
  run: [phifem-dual, williams, 11, 2]
  values: [0.8, 0.4, 1.2]
methods.phifem.pieces.SINGULAR_SHARE:
  meaning: The share of the weight gamma_u that the cells around a crack's tip keep
  run: [phifem-dual, williams, 11, 2]
  values: [0.1, 0.03, 1]
methods.fitted.sliding.NITSCHE:
  meaning: The weight of a sliding support on a fitted mesh
  run: [fem-curved, sliding-sector, 16, 2]
  values: [10, 3, 100]
methods.fitted.cells.CURVED_DEGREE:
  meaning: The extra degree of the quadrature on curved cells
  run: [fem-curved, kirsch, 16, 2]
  values: [4, 0, 2]
meshes.fitted.outlines.spacing.TURN_PER_EDGE:
  meaning: The most that a 2D boundary turns along one edge, in radians
  run: [fem-curved, flower, 32, 1]
  values: [0.5236, 0.26, 0.79]
meshes.fitted.finishing.grading.REACH:
  meaning: How far from a singular point the cells are graded, in lengths of the body
  run: [fem-graded, williams, 11, 2]
  values: [0.2, 0.1, 0.4]
meshes.fitted.finishing.singularities.CLAMPED:
  meaning: The exponent of the singularity that is assumed at a clamped corner
  run: [fem-graded, crack-opening, 20, 2]
  values: [0.7, 0.5, 1]
methods.cutfem.interior.GHOST:
  meaning: The weight of the ghost penalty
  run: [cutfem, mixed-unaligned, 17, 2]
  values: [0.01, 0.001, 0.1]
methods.cutfem.nitsche.NITSCHE:
  meaning: The least weight of Nitsche's penalty
  run: [cutfem, dirichlet-unrelated, 16, 2]
  values: [10, 3, 30]
methods.shifted.scheme.ALPHA:
  meaning: The weight of Nitsche's penalty
  run: [shifted-boundary, dirichlet-unrelated, 16, 2]
  values: [5, 2.5, 20]
