format: 1
title: Sector of a pipe, between two slanted supports
description: Lamé's thick cylinder from 20° to 70°. Its cut faces slide, as symmetry asks.
physics: elasticity
box: [[0.02, 0.2], [0.02, 0.2]]
constants:
  a: 0.1
  b: 0.2
  p: 50e6
  E: 210e9
  nu: 0.3
  C: p * a^2 / (b^2 - a^2)
  r: hypot(x, y)
  stretch: C * (1 + nu) / E * (1 - 2*nu + b^2 / r^2)
  mises: C * sqrt(3 * (b / a)^4 + (1 - 2*nu)^2)
  pipe: max(a - r, r - b)
  cuts: max(x * sin(pi/9) - y * cos(pi/9), y * sin(pi/9) - x * cos(pi/9))
boundary: max(pipe, cuts)
material: {E: E, nu: nu}
exact: [stretch * x, stretch * y]
source: 0
conditions:
  - {at: boundary, where: pipe - cuts, normal_displacement: 0}
  - {at: boundary, where: r - (a + b) / 2, pressure: p}
units: {length: m, stress: Pa}
probes:
  - {name: bore, field: von_mises, at: [a / sqrt(2), a / sqrt(2)], expected: mises}
n: [16, 32, 64, 128]
