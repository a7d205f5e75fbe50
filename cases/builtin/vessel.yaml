format: 1
title: Vessel with a bulge, from a scan
description: >-
  One label of a synthetic NIfTI scan with thick slices, in millimetres. It is heated evenly, and its
  whole surface is kept at zero.
physics: heat
shapes: {lumen: {file: vessel.nii.gz, label: 1}}
boundary: lumen
material: {conductivity: 1}
source: 1
conditions:
  - {at: boundary, temperature: 0}
probes:
  - {name: bulge, field: temperature, at: [21, 14, 18]}
n: [12, 20, 32]
