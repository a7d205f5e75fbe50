format: 1
title: Crack that stays shut, tip inside a cell
description: The paper's crack test. Its solution is smooth and has no jump across the crack.
physics: elasticity
box: [[0, 1], [0, 1]]
crack: {surface: y - sin(2*pi*x) / 4 - 0.5, where: 0.5 - x}
material: {E: 7, nu: 0.3}
conditions:
  - {at: box, displacement: exact}
  - {at: crack, traction: exact}
exact: [sin(x) * exp(y), cos(y) * exp(x)]
n: [21, 41, 81, 161, 321]
paper_norm: uncut-over-box
parameters:
  {scales: unit, classify: vertices, level_set_degree: 4,
   gamma: 1, ghost: 20, ghost_flux: 20, residual: 0}
