format: 1
title: Kirsch's plate with a hole
description: A quarter of a steel plate under a remote tension T. The hole triples the stress.
physics: elasticity
box: [[0, 0.1], [0, 0.1]]
constants:
  a: 0.025
  T: 100e6
  E: 210e9
  nu: 0.3
  mu: E / (2 * (1 + nu))
  kappa: (3 - nu) / (1 + nu)
  s: a / sqrt(x^2 + y^2)
  theta: atan2(y, x)
  C: T * a / (8 * mu)
boundary: a^2 - x^2 - y^2
cad: {shapes: [{shape: disc, centre: [0, 0], radius: a}]}
material: {E: E, nu: nu, plane: stress}
exact:
  - C * ((kappa + 1) * cos(theta) / s + 2*s * ((1 + kappa) * cos(theta) + cos(3*theta)) - 2 * s^3 * cos(3*theta))
  - C * ((kappa - 3) * sin(theta) / s + 2*s * ((1 - kappa) * sin(theta) + sin(3*theta)) - 2 * s^3 * sin(3*theta))
source: 0
conditions:
  - {at: xmin, displacement: [0, free]}
  - {at: ymin, displacement: [free, 0]}
  - {at: box, traction: exact}
units: {length: m, stress: Pa}
probes:
  - {name: hoop, field: stress_xx, at: [0, a], expected: 3 * T}
n: [16, 32, 64, 128]
