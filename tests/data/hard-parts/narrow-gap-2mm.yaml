# Right: cold = 0, hot = 100. After firemodels/fds issue 8583.
format: 1
physics: heat
box: [[0, 1], [0, 1]]
boundary: 0.001 - abs(x - 0.5117)
material: {conductivity: 1}
conditions:
  - {at: xmin, temperature: 0}
  - {at: xmax, temperature: 100}
probes:
  - {name: cold, field: temperature, at: [0.4, 0.5], expected: 0}
  - {name: hot, field: temperature, at: [0.6, 0.5], expected: 100}
n: [16, 32, 64]
