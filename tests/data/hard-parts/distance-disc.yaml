# Right: order 3.
format: 1
physics: heat
box: [[0, 1], [0, 1]]
constants: {d: "hypot(x - 0.503, y - 0.49) - 0.35"}
boundary: "d"
material: {conductivity: 1}
exact: (0.35^2 - (x - 0.503)^2 - (y - 0.49)^2) * exp(x) * cos(2*y)
conditions:
  - {at: boundary, temperature: 0}
