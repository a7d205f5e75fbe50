format: 1
title: A disc that the studies move and load in several ways
physics: elasticity
box: [[0, 1], [0, 1]]
constants:
  shift: 0
  radius: 0.3125    # ten cells at n = 32: the circle then passes through vertices
  nu: 0.3
boundary: (x - 0.5 - shift)^2 + (y - 0.5)^2 - radius^2
cad: {shapes: [{shape: disc, centre: [0.5 + shift, 0.5], radius: radius}]}
material: {E: 2, nu: nu}
exact: [sin(x) * exp(y), sin(y) * exp(x)]
perturbation: [cos(7*x + 3*y), sin(5*x - 4*y)]
conditions:
  - {at: boundary, displacement: exact}
