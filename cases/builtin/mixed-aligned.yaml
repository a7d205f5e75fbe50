format: 1
title: Disc with mixed conditions, junctions on grid lines
description: The paper's test with a displacement on the right half and a traction on the left.
physics: elasticity
box: [[0, 1], [0, 1]]
boundary: (x - 0.5)^2 + (y - 0.5)^2 - 1/8
cad: {shapes: [{shape: disc, centre: [0.5, 0.5], radius: sqrt(1/8)}]}
material: {E: 2, nu: 0.3}
exact: [sin(x) * exp(y), sin(y) * exp(x)]
conditions:
  - {at: boundary, where: 0.5 - x, displacement: exact}
  - {at: boundary, traction: exact}
n: [16, 32, 64, 128, 256]
parameters:
  {scales: unit, classify: vertices, level_set_degree: 2, ghost: 20, residual: 20, ghost_flux: 0.01}
