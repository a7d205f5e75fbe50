format: 1
title: Soft circular inclusion under dilatation
description: A real inclusion, where the traction is continuous and the rest of the stress jumps.
physics: elasticity
box: [[0, 1], [0, 1]]
constants:
  R: 0.3
  E_in: 1
  k_in: E_in / (2 * 1.25 * 0.5)    # lambda + mu
  k_out: 10 / (2 * 1.3 * 0.4)
  mu_out: 10 / (2 * 1.3)
  B: R^2 * (k_out - k_in) / (k_in + mu_out)
interface: (x - 0.5)^2 + (y - 0.5)^2 - R^2
cad: {shapes: [{shape: disc, centre: [0.5, 0.5], radius: R}]}
material:
  inside: {E: E_in, nu: 0.25}
  outside: {E: 10, nu: 0.3}
exact:
  inside:
    - (1 + B/R^2) * (x - 0.5)
    - (1 + B/R^2) * (y - 0.5)
  outside:
    - (1 + B/((x - 0.5)^2 + (y - 0.5)^2)) * (x - 0.5)
    - (1 + B/((x - 0.5)^2 + (y - 0.5)^2)) * (y - 0.5)
conditions:
  - {at: box, displacement: exact}
n: [10, 20, 40, 80, 160]
