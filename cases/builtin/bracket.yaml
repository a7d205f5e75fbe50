format: 1
title: Steel bracket from a STEP file, loaded at its eye
description: Millimetres and MPa. The back is clamped, and about 10 kN pull the eye down.
physics: elasticity
shapes: {part: bracket.step}
boundary: part
material: {E: 210e3, nu: 0.3}
conditions:
  - {at: boundary, faces: [1], displacement: [0, 0, 0]}
  - {at: boundary, faces: [12], traction: [0, 0, -10]}
units: {length: mm, stress: MPa}
probes:
  - {name: sag, field: displacement_z, at: [80, 24, 8]}
degree: 2
n: [8, 12, 16, 24]
