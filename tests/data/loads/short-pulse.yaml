format: 1
physics: heat
box: [[-0.012, 0.012], [-0.012, 0.012]]
boundary: hypot(x, y) - 0.01
material: {conductivity: 50, capacity: 4e6}
initial: 100
source: 4e9 * (1 - sign(t - 0.05)) / 2
conditions:
  - {at: boundary, convection: {h: 100, ambient: 20}}
time: {end: 20, step: 0.5}
probes:
  - {name: core, field: temperature, at: [0, 0]}
