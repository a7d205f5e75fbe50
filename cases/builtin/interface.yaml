format: 1
title: Two materials with a continuous stress
description: >-
  The paper's interface test. The whole stress is continuous, not only the traction, which is
  rare in practice.
physics: elasticity
box: [[0, 1], [0, 1]]
constants:
  R: 0.3
  w: cos(sqrt((x - 0.5)^2 + (y - 0.5)^2)) - cos(R)
interface: (x - 0.5)^2 + (y - 0.5)^2 - R^2
cad: {shapes: [{shape: disc, centre: [0.5, 0.5], radius: R}]}
material:
  inside: {E: 7, nu: 0.3}
  outside: {E: 2.28, nu: 0.3}
exact:
  inside: [w / 7, w / 7]
  outside: [w / 2.28, w / 2.28]
conditions:
  - {at: box, displacement: exact}
n: [10, 20, 40, 80, 160]
paper_norm: uncut
parameters:
  {scales: unit, classify: vertices, level_set_degree: 2,
   gamma: 10, gamma_u: 10, gamma_flux: 10, gamma_div: 10, ghost_flux: 0.1}
