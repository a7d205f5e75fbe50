# Right: u = x - y to round-off. After GridapEmbedded.jl issue 34.
format: 1
physics: heat
box: [[0, 1], [0, 1]]
boundary: max(abs(x - 0.5), abs(y - 0.5)) - 0.3
material: {conductivity: 1}
exact: x - y
conditions:
  - {at: boundary, temperature: x - y}
n: [10, 20, 40]
