# Right: u_x = x, so end = 1. After ngsxfem issue 8.
format: 1
physics: elasticity
box: [[0, 1], [0, 1]]
interface: y - 0.47
material:
  inside: {E: 1, nu: 0.3, plane: stress}
  outside: {E: 10, nu: 0.3, plane: stress}
conditions:
  - {at: xmin, displacement: [0, free]}
  - {at: ymin, displacement: [free, 0]}
  - {at: xmax, where: y - 0.47, traction: [1, 0]}
  - {at: xmax, traction: [10, 0]}
probes:
  - {name: end, field: displacement_x, at: [1, 0.47], expected: 1}
  - {name: soft, field: stress_xx, at: [0.95, 0.45], expected: 1}
  - {name: stiff, field: stress_xx, at: [0.95, 0.5], expected: 10}
n: [16, 32]
