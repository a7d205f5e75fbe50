# Right: the same error as with `temperature: exact` on xmin.
format: 1
physics: heat
box: [[0, 1], [0, 1]]
boundary: (x - 0.27)^2 + (y - 0.503)^2 - 0.16
material: {conductivity: 1}
exact: sin(2*x) * exp(y)
conditions:
  - {at: xmin, temperature: 0}
  - {at: boundary, temperature: exact}
