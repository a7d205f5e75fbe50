format: 1
title: Gyroid sheet in compression
description: >-
  One cell of a gyroid, as it is printed for implants and heat exchangers, in millimetres and MPa.
  Its foot is clamped, and its top is pressed down.
physics: elasticity
box: [[0, 10], [0, 10], [0, 10]]
constants:
  k: 2 * pi / 10
  # The box starts where no corner cuts a loose chip off the sheet.
  a: k*x + pi/4
  c: k*z + pi/2
  g: sin(a) * cos(k*y) + sin(k*y) * cos(c) + sin(c) * cos(a)
boundary: (g - 0.55) * (g + 0.55)
material: {E: 110e3, nu: 0.34}
conditions:
  - {at: zmin, displacement: [0, 0, 0]}
  - {at: zmax, traction: [0, 0, -100]}
units: {length: mm, stress: MPa}
probes:
  - {name: sink, field: displacement_z, at: [5, 5, 10]}
target: {probe: sink, error: 0.01}
degree: 2
n: [8, 12]
