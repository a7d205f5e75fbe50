# Right: one square, centre = 0.0265217 (Fourier series). After ngsxfem issue 31.
format: 1
physics: heat
box: [[0, 1], [0, 1]]
constants:
  left: max(abs(x - 0.35) - 0.15, abs(y - 0.5) - 0.3)
  right: max(abs(x - 0.65) - 0.15, abs(y - 0.5) - 0.3)
boundary: min(left, right)
material: {conductivity: 1}
source: 1
conditions:
  - {at: boundary, temperature: 0}
probes:
  - {name: centre, field: temperature, at: [0.499, 0.5], expected: 0.0265217}
n: [32, 33]
