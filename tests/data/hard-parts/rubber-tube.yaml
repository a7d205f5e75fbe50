# Right: hoop = 100 (Lamé). After Code_Aster's v3.04.130, with nu = 0.4999.
format: 1
physics: elasticity
box: [[0, 0.22], [0, 0.22]]
boundary: (x^2 + y^2 - 0.01) * (x^2 + y^2 - 0.04)
material: {E: 2e5, nu: 0.4999}
conditions:
  - {at: xmin, displacement: [0, free]}
  - {at: ymin, displacement: [free, 0]}
  - {at: boundary, where: "hypot(x, y) - 0.15", pressure: 60}
probes:
  - {name: u, field: displacement_x, at: [0.1, 0], expected: 6e-5}
  - {name: hoop, field: stress_yy, at: [0.1, 0], expected: 100}
  - {name: radial, field: stress_xx, at: [0.1, 0], expected: -60}
n: [32, 64]
