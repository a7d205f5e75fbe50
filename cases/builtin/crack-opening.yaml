format: 1
title: Crack that opens
description: The crack test with a real jump, which a solver that ignores the crack cannot pass.
physics: elasticity
box: [[0, 1], [0, 1]]
crack: {surface: y - sin(2*pi*x) / 4 - 0.5, where: 0.5 - x}
material: {E: 7, nu: 0.3}
conditions:
  - {at: box, displacement: exact}
  - {at: crack, traction: exact}
constants:
  gap: 16 * max(x - 0.5, 0)^4
exact:
  inside: [sin(x) * exp(y) - gap / 2, cos(y) * exp(x) - gap]
  outside: [sin(x) * exp(y) + gap / 2, cos(y) * exp(x) + gap]
n: [20, 40, 80, 160]
