format: 1
title: Block with 256 holes, in bending
description: >-
  The cross-section of an aluminium block with 32 by 8 holes from a DXF file, in millimetres and MPa. One end is
  clamped, and the other is pushed down.
physics: elasticity
box: [[0, 320], [0, 80]]
shapes: {holes: holes.dxf}
boundary: -holes
material: {E: 70e3, nu: 0.33}
conditions:
  - {at: xmin, displacement: [0, 0]}
  - {at: xmax, traction: [0, -1]}
units: {length: mm, stress: MPa}
probes:
  - {name: sag, field: displacement_y, at: [320, 40]}
target: {probe: sag, error: 0.01}
degree: 2
n: [64, 128]
