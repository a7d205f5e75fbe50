# Right: it runs, and centre = 0.24495 (NGSolve).
format: 1
physics: heat
box: [[-1.5, 1.5], [-1.5, 1.5]]
boundary: hypot(x, y) - 1 - 0.2 * cos(atan2(y, x))
material: {conductivity: 1}
source: 1
conditions:
  - {at: boundary, temperature: 0}
probes:
  - {name: centre, field: temperature, at: [0, 0], expected: 0.24495}
