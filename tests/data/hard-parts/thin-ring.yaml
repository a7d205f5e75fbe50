# Right: u = 0.012096 (Lamé). After pycalculix issue 70.
format: 1
physics: elasticity
box: [[0, 55], [0, 55]]
boundary: (x^2 + y^2 - 50^2) * (x^2 + y^2 - 51^2)
material: {E: 210e3, nu: 0.3, plane: stress}
conditions:
  - {at: xmin, displacement: [0, free]}
  - {at: ymin, displacement: [free, 0]}
  - {at: boundary, where: "hypot(x, y) - 50.5", pressure: 1}
probes:
  - {name: u, field: displacement_x, at: [50, 0], expected: 50 * (50.505 + 0.3) / 210e3}
  - {name: hoop, field: stress_yy, at: [50, 0], expected: 50.505}
n: [32, 64, 128]
