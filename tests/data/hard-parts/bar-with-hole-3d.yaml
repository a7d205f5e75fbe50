# Right: tip = -0.1651, hole = 32.5 within 1 % (NGSolve, degree 4).
format: 1
title: Bar with a cross hole, in bending
physics: elasticity
box: [[0, 100], [-16.3, 16.3], [-11.1, 11.1]]
boundary: max(abs(y) - 14, abs(z) - 9, 8 - hypot(x - 45, y))
material: {E: 70000, nu: 0.33}
conditions:
  - {at: xmin, displacement: [0, 0, 0]}
  - {at: xmax, traction: [0, -2, 0]}
probes:
  - {name: tip, field: displacement_y, at: [100, 0, 0], expected: -0.1651}
  - {name: hole, field: stress_xx, at: [45, 8, 0], expected: 32.5}
degree: 2
n: [16, 24, 32]
