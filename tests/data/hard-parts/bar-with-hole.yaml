# Right: tip = -0.16716, hole = 31.9 (fem-curved, n = 256).
format: 1
title: Bar with a hole, in bending
physics: elasticity
box: [[0, 104.3], [-17.3, 16.3]]
boundary: max(abs(y) - 14, x - 100, 8 - hypot(x - 45, y))
material: {E: 70000, nu: 0.33, plane: stress}
conditions:
  - {at: xmin, displacement: [0, 0]}
  - {at: boundary, where: 99.999 - x, traction: [0, -2]}
probes:
  - {name: tip, field: displacement_y, at: [100, 0], expected: -0.16716}
  - {name: hole, field: stress_xx, at: [45, 8], expected: 31.9}
degree: 2
