format: 1
title: NAFEMS LE1, elliptic membrane
description: A standard benchmark in SI units, with a known stress and no closed-form solution.
physics: elasticity
box: [[0, 3.5], [0, 3.5]]
boundary: ((x/2)^2 + y^2 - 1) * ((x/3.25)^2 + (y/2.75)^2 - 1)
cad:
  shapes:
    - {shape: ellipse, centre: [0, 0], radius: [2, 1]}
    - {shape: ellipse, centre: [0, 0], radius: [3.25, 2.75]}
material: {E: 210e9, nu: 0.3, plane: stress}
conditions:
  - {at: xmin, displacement: [0, free]}
  - {at: ymin, displacement: [free, 0]}
  - {at: boundary, where: 1 - (x/2.6)^2 - (y/1.9)^2, pressure: -10e6}
units: {length: m, stress: Pa}
probes:
  - {name: hoop, field: stress_yy, at: [2, 0], expected: 92.7e6}
n: [16, 32, 64, 128]
