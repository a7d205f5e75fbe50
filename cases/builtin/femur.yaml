format: 1
title: Thigh bone from a scan, under body weight
description: >-
  A synthetic NIfTI scan of the bone's upper end, in millimetres and MPa. Its hollow shaft is clamped,
  and about 2 kN press on the top of its head.
physics: elasticity
box: [[2, 100], [6, 58], [4, 124]]
shapes: {bone: femur.nii.gz}
boundary: bone
material: {E: 17e3, nu: 0.3}
conditions:
  - {at: zmin, displacement: [0, 0, 0]}
  - {at: boundary, where: 112 - z, traction: [0, 0, -2]}
units: {length: mm, stress: MPa}
probes:
  - {name: sag, field: displacement_z, at: [74, 32, 98]}
target: {probe: sag, error: 0.003}
degree: 2
n: [10, 16]
