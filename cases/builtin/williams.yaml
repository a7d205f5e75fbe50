format: 1
title: Williams' crack in mode I
description: >-
  The singular field at a crack tip. Without enrichment or grading, every method is limited to
  order 1/2 in H¹.
physics: elasticity
box: [[-1, 1], [-1, 1]]
constants:
  nu: 0.3
  mu: 1 / (2 * (1 + nu))
  kappa: 3 - 4*nu
  A: sqrt(sqrt(x^2 + y^2) / (2*pi)) / (2*mu)
  below: atan2(x, -y) - pi/2    # the polar angle, continued past the crack from each side
  above: atan2(-x, y) + pi/2
crack: {surface: y, where: x}
material: {E: 1, nu: nu}
exact:
  inside: [A * (kappa - cos(below)) * cos(below/2), A * (kappa - cos(below)) * sin(below/2)]
  outside: [A * (kappa - cos(above)) * cos(above/2), A * (kappa - cos(above)) * sin(above/2)]
source: 0
conditions:
  - {at: box, displacement: exact}
n: [11, 21, 41, 81]
