format: 1
title: Cooling disc
description: The slowest mode of a disc whose rim is held at zero.
physics: heat
box: [[-1.2, 1.2], [-1.2, 1.2]]
constants:
  root: 2.404825557695773    # the first zero of J0
boundary: x^2 + y^2 - 1
cad: {shapes: [{shape: disc, centre: [0, 0], radius: 1}]}
material: {conductivity: 1}
exact: j0(root * sqrt(x^2 + y^2)) * exp(-root^2 * t)
source: 0
conditions:
  - {at: boundary, temperature: 0}
time: {end: 0.1, step: h / 20, scheme: bdf2}
probes:
  - {name: centre, field: temperature, at: [0, 0], expected: exp(-0.1 * root^2)}
degree: 1
n: [16, 32, 64, 128]
