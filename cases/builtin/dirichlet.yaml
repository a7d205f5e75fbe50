format: 1
title: Disc with a prescribed displacement
description: The first test of the paper. The boundary data extend into the body as u(1 + φ).
physics: elasticity
box: [[0, 1], [0, 1]]
boundary: (x - 0.5)^2 + (y - 0.5)^2 - 1/8
cad: {shapes: [{shape: disc, centre: [0.5, 0.5], radius: sqrt(1/8)}]}
material: {E: 2, nu: 0.3}
exact: [sin(x) * exp(y), sin(y) * exp(x)]
conditions:
  - {at: boundary, displacement: exact}
n: [16, 32, 64, 128, 256]
parameters: {scales: unit, classify: vertices, level_set_degree: 2, ghost: 20, residual: 20}
