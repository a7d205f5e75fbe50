format: 1
title: Ball with a prescribed displacement
description: The Dirichlet test in three dimensions.
physics: elasticity
box: [[0, 1], [0, 1], [0, 1]]
boundary: (x - 0.5)^2 + (y - 0.5)^2 + (z - 0.5)^2 - 1/8
cad: {shapes: [{shape: ball, centre: [0.5, 0.5, 0.5], radius: sqrt(1/8)}]}
material: {E: 2, nu: 0.3}
exact: [sin(x) * exp(y), sin(y) * exp(z), sin(z) * exp(x)]
conditions:
  - {at: boundary, displacement: exact}
n: [8, 12, 16, 24, 32, 48]
