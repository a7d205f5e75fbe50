format: 1
physics: heat
box: [[-0.055, 0.055], [-0.055, 0.055], [-0.055, 0.055]]
constants: {d: "max(abs(x - 0.0113), abs(y - 0.0071), abs(z - 0.0042)) - 0.0005"}
boundary: sqrt(x^2 + y^2 + z^2) - 0.05
material: {conductivity: 1}
source: 2e9 * (1 - sign(d)) / 2
conditions:
  - {at: boundary, temperature: 20}
probes:
  - {name: centre, field: temperature, at: [0, 0, 0]}
