format: 1
title: Steel bracket with a rounded end and a hole
physics: elasticity
box: [[0, 130], [-40, 40]]                # millimetres, so stresses are in MPa
constants:
  outline: hypot(max(x - 90, 0), y) - 30  # a strip that ends in a half disc
  hole: hypot(x - 90, y) - 12
boundary: max(outline, -hole)
material: {E: 210e3, nu: 0.3, plane: stress}
conditions:
  - {at: xmin, displacement: [0, 0]}
  - {at: boundary, where: hole - 5, traction: [0, -10]}
probes:
  - {name: sag, field: displacement_y, at: [120, 0]}
  - {name: bending, field: stress_xx, at: [45, 30]}
n: [16, 32, 64]
