format: 1
title: Disc with boundary data unrelated to the solution
description: >-
  The Dirichlet test again, but away from the boundary the data say nothing of the solution, as in
  practice. This takes away the head start of the direct scheme.
physics: elasticity
box: [[0, 1], [0, 1]]
boundary: (x - 0.5)^2 + (y - 0.5)^2 - 1/8
cad: {shapes: [{shape: disc, centre: [0.5, 0.5], radius: sqrt(1/8)}]}
material: {E: 2, nu: 0.3}
exact: [sin(x) * exp(y), sin(y) * exp(x)]
perturbation: [cos(7*x + 3*y), sin(5*x - 4*y)]
conditions:
  - {at: boundary, displacement: exact}
n: [16, 32, 64, 128, 256]
parameters: {scales: unit, classify: vertices, level_set_degree: 2, ghost: 20, residual: 20}
