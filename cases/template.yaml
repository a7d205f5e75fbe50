# A case for phibench. Use any consistent units. docs/case-format.md describes every key.
format: 1
title: Plate with a hole, pulled at one end
physics: elasticity                  # or heat

box: [[0, 0.2], [0, 0.1]]            # [min, max] along x and y; a third pair makes it 3D
constants:                           # a later one may use an earlier one
  radius: 0.02
  pull: 100e6

# The body is the part of the box where this is negative.
# max(a, b) keeps what two shapes share, min(a, b) joins them, and -a is the complement.
boundary: radius^2 - (x - 0.1)^2 - (y - 0.05)^2

material: {E: 210e9, nu: 0.3, plane: stress}    # for heat: {conductivity: 45, capacity: 3.6e6}

# The first condition that matches wins. What none matches is free of traction.
conditions:
  - {at: xmin, displacement: [0, 0]}
  - {at: xmax, traction: [pull, 0]}
  # - {at: boundary, where: x - 0.1, pressure: 5e6}    # on the hole, where x - 0.1 < 0
  # - {at: boundary, normal_displacement: 0}           # it slides on a pin in the hole
  # for heat: temperature, flux, or convection: {h: 25, ambient: 20}

# units: {length: m, stress: Pa}        # their names, for the report
probes:
  - {name: hole, field: stress_xx, at: [0.1, 0.05 + radius]}
  - {name: stretch, field: displacement_x, at: [0.2, 0.05]}
# target: {probe: hole, error: 0.01}    # race to this probe within 1 %, and not to an L² error

degree: 2
n: [16, 32, 64]                      # grid cells along the box's longest side
