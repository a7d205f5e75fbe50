format: 1
title: Spherical cavity under hydrostatic tension
description: An eighth of the solid around a cavity. The hoop stress is 1.5 times the remote one.
physics: elasticity
box: [[0, 1], [0, 1], [0, 1]]
constants:
  a: 0.6
  p: 1
  nu: 0.3
  stretch: p * (1 - 2*nu + (1 + nu) / 2 * a^3 / (x^2 + y^2 + z^2)^1.5)
boundary: a^2 - x^2 - y^2 - z^2
cad: {shapes: [{shape: ball, centre: [0, 0, 0], radius: a}]}
material: {E: 1, nu: nu}
exact: [stretch * x, stretch * y, stretch * z]
source: 0
conditions:
  - {at: xmin, displacement: [0, free, free]}
  - {at: ymin, displacement: [free, 0, free]}
  - {at: zmin, displacement: [free, free, 0]}
  - {at: box, traction: exact}
probes:
  - {name: hoop, field: stress_zz, at: [a / sqrt(2), a / sqrt(2), 0], expected: 1.5 * p}
degree: 2
n: [4, 6, 8, 12, 16]
