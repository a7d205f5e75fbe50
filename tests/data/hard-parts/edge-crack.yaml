# Right: upper - lower = 2.2e-3 and sway = 0.0056 (fem-curved, n = 128). After Code_Aster's v3.02.101.
format: 1
physics: elasticity
box: [[0, 100], [-250, 250]]
crack: {surface: y, where: x - 37.5}
material: {E: 2e5, nu: 0.3, plane: stress}
conditions:
  - {at: ymin, displacement: [0, 0]}
  - {at: ymax, traction: [0, 1]}
probes:
  - {name: upper, field: displacement_y, at: [0, 0.01]}
  - {name: lower, field: displacement_y, at: [0, -0.01]}
  - {name: sway, field: displacement_x, at: [50, 250], expected: 0.0056}
n: [64, 128]
