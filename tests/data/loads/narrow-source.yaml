format: 1
physics: heat
box: [[-0.06, 0.06], [-0.06, 0.06]]
constants: {s: 5e-5, r2: (x - 0.0113)^2 + (y - 0.0071)^2}
boundary: hypot(x, y) - 0.05
material: {conductivity: 20}
source: 1e5 + 500 / (pi * s^2) * exp(-r2 / s^2)
conditions:
  - {at: boundary, temperature: 20}
probes:
  - {name: centre, field: temperature, at: [0, 0]}
