format: 1
title: Heat in a disc, implicit Euler with Δt = 10h²
description: The paper's second heat test.
physics: heat
box: [[0, 1], [0, 1]]
boundary: (x - 0.5)^2 + (y - 0.5)^2 - 1/8
cad: {shapes: [{shape: disc, centre: [0.5, 0.5], radius: sqrt(1/8)}]}
material: {conductivity: 1}
exact: exp(x) * sin(2*pi*y) * sin(t)
conditions:
  - {at: boundary, temperature: exact}
time: {end: 5, step: 10 * h^2, scheme: euler, overshoot: true}
degree: 1
n: [10, 20, 40, 80, 160]
paper_norm: uncut
parameters: {scales: unit, classify: vertices, ghost: 20, residual: 20}
