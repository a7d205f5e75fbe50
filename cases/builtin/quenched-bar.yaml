format: 1
title: Steel bar, quenched in water
description: >-
  SI units and degrees Celsius. A round bar at 850 °C goes into water at 20 °C, and is read after
  half a minute. The expected values are from the series of Bessel functions.
physics: heat
box: [[-0.03, 0.03], [-0.03, 0.03]]
constants: {radius: 0.025}
boundary: x^2 + y^2 - radius^2
cad: {shapes: [{shape: disc, centre: [0, 0], radius: radius}]}
material: {conductivity: 45, capacity: 7850 * 460}
initial: 850
conditions:
  - {at: boundary, convection: {h: 2000, ambient: 20}}
time: {end: 30, step: 400 * h, scheme: bdf2}
units: {length: m, temperature: °C}
probes:
  - {name: core, field: temperature, at: [0, 0], expected: 385.687}
  - {name: skin, field: temperature, at: [radius, 0], expected: 245.341}
n: [16, 32, 64]
