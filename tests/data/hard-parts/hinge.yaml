# Right: a refusal, since the second disc hangs on one point.
format: 1
physics: elasticity
box: [[0, 1], [-0.5, 0.5]]
boundary: min(hypot(x, y) - 0.4, hypot(x - 0.65, y) - 0.25)
material: {E: 1000, nu: 0.3}
source: [0, -1]
conditions:
  - {at: xmin, displacement: [0, 0]}
probes:
  - {name: tip, field: displacement_y, at: [0.85, 0]}
n: [32]
