format: 1
title: Steady heat in a popcorn
description: A sphere with twelve bumps, which gmsh must first recover from the level set.
physics: heat
box: [[-1, 1], [-1, 1], [-1, 1]]
constants:
  r0: 0.6
  width: 0.3
  s: r0 / sqrt(5)
  top0: exp(-((x - 2*s*cos(0*pi/5))^2 + (y - 2*s*sin(0*pi/5))^2 + (z - s)^2) / width^2)
  top1: exp(-((x - 2*s*cos(2*pi/5))^2 + (y - 2*s*sin(2*pi/5))^2 + (z - s)^2) / width^2)
  top2: exp(-((x - 2*s*cos(4*pi/5))^2 + (y - 2*s*sin(4*pi/5))^2 + (z - s)^2) / width^2)
  top3: exp(-((x - 2*s*cos(6*pi/5))^2 + (y - 2*s*sin(6*pi/5))^2 + (z - s)^2) / width^2)
  top4: exp(-((x - 2*s*cos(8*pi/5))^2 + (y - 2*s*sin(8*pi/5))^2 + (z - s)^2) / width^2)
  low0: exp(-((x - 2*s*cos(-1*pi/5))^2 + (y - 2*s*sin(-1*pi/5))^2 + (z + s)^2) / width^2)
  low1: exp(-((x - 2*s*cos(1*pi/5))^2 + (y - 2*s*sin(1*pi/5))^2 + (z + s)^2) / width^2)
  low2: exp(-((x - 2*s*cos(3*pi/5))^2 + (y - 2*s*sin(3*pi/5))^2 + (z + s)^2) / width^2)
  low3: exp(-((x - 2*s*cos(5*pi/5))^2 + (y - 2*s*sin(5*pi/5))^2 + (z + s)^2) / width^2)
  low4: exp(-((x - 2*s*cos(7*pi/5))^2 + (y - 2*s*sin(7*pi/5))^2 + (z + s)^2) / width^2)
  poles: exp(-(x^2 + y^2 + (z - r0)^2) / width^2) + exp(-(x^2 + y^2 + (z + r0)^2) / width^2)
  bumps: top0 + top1 + top2 + top3 + top4 + low0 + low1 + low2 + low3 + low4 + poles
boundary: x^2 + y^2 + z^2 - r0^2 - 1.5 * bumps
material: {conductivity: 1}
exact: exp(x) * sin(2*y) * cos(z)
conditions:
  - {at: boundary, temperature: exact}
n: [12, 16, 24, 32, 48]
