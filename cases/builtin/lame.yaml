format: 1
title: Lamé's thick cylinder
description: A quarter of a steel pipe under internal pressure, in plane strain.
physics: elasticity
box: [[0, 0.22], [0, 0.22]]
constants:
  a: 0.1
  b: 0.2
  p: 50e6
  E: 210e9
  nu: 0.3
  C: p * a^2 / (b^2 - a^2)
  r2: x^2 + y^2
  stretch: C * (1 + nu) / E * (1 - 2*nu + b^2 / r2)
boundary: (r2 - a^2) * (r2 - b^2)
cad:
  shapes:
    - {shape: disc, centre: [0, 0], radius: a}
    - {shape: disc, centre: [0, 0], radius: b}
material: {E: E, nu: nu}
exact: [stretch * x, stretch * y]
source: 0
conditions:
  - {at: xmin, displacement: [0, free]}
  - {at: ymin, displacement: [free, 0]}
  - {at: boundary, where: r2 - a * b, pressure: p}
units: {length: m, stress: Pa}
probes:
  - {name: hoop, field: stress_yy, at: [a, 0], expected: C * (1 + b^2 / a^2)}
n: [16, 32, 64, 128]
