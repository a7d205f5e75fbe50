# Right: tip = -1.303 (beam theory). After ecto/vcad PR 722.
format: 1
physics: elasticity
box: [[0, 312], [-10, 11]]
boundary: y^2 - 1
material: {E: 210e3, nu: 0.3, plane: stress}
source: [0, -7.7e-5]
conditions:
  - {at: xmin, displacement: [0, 0]}
probes:
  - {name: tip, field: displacement_y, at: [312, 0], expected: -1.3029}
n: [64, 128, 256]
