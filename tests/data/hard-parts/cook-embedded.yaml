# Right: tip = 32.2 to 32.3 (Cook's membrane).
format: 1
physics: elasticity
box: [[-5, 55], [-5, 65]]
boundary: max(max(44 * x / 48 - y, y - 44 - x / 3), abs(x - 24) - 24)
material: {E: 70, nu: 1/3}
conditions:
  - {at: boundary, where: x - 0.001, displacement: [0, 0]}
  - {at: boundary, where: 47.999 - x, traction: [0, 6.25]}
probes:
  - {name: tip, field: displacement_y, at: [48, 60], expected: 32.27}
n: [32, 64]
