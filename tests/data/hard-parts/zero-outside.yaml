# Right: centre = 0.0225.
format: 1
physics: heat
box: [[0, 1], [0, 1]]
constants:
  d: (x - 0.5)^2 + (y - 0.5)^2 - 0.09
boundary: min(d, 0)
material: {conductivity: 1}
source: 1
conditions:
  - {at: boundary, temperature: 0}
probes:
  - {name: centre, field: temperature, at: [0.5, 0.5], expected: 0.0225}
n: [16, 32]
