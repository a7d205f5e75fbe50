format: 1
title: Heat in a five-petalled flower, cooled on the right
description: A shape that is no CAD primitive, with mixed conditions and BDF2.
physics: heat
box: [[-1, 1], [-1, 1]]
boundary: x^2 + y^2 - 0.4 + 3 * (x^5 - 10*x^3*y^2 + 5*x*y^4) + 3.5 * (x^2 + y^2)^3
material: {conductivity: 2}
exact: exp(x) * sin(2*y) * cos(t)
conditions:
  - {at: boundary, where: 0.1 - x, temperature: exact}
  - {at: boundary, flux: exact}
time: {end: 1, step: h / 4, scheme: bdf2}
degree: 1
n: [32, 64, 128]
