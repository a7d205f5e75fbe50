format: 1
title: Torus from an STL file
description: Heat with a manufactured solution, in a surface of 5,184 triangles.
physics: heat
shapes: {ring: torus.stl}
boundary: ring
material: {conductivity: 1}
exact: sin(x + z) * cos(y) + z^2
perturbation: 3*cos(x - y + 2*z)
conditions:
  - {at: boundary, temperature: exact}
n: [12, 20, 32, 48]
