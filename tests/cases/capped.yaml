# A distributed control under a cap on the pressure and on the crest's heave.
mesh:
  shape: rectangle
  size: [1, 1]
  cells: [8, 8]
time: {end: 1, steps: 8}
material:
  E: 1
  nu: 0.25
  alpha: 1
  s0: 0.1
  kappa:
  - [3, 1]
  - [1, 2]
boundary:
  solid:
  - where: [bottom, right, left]
    displacement: [0, 0]
  fluid:
  - {where: all, pressure: 0}
control: {gamma: 1.0e-05, m_a: -40, m_b: 40}
objective:
  displacement:
    weight: 1
    target: [0, 0.2 * t * y * sin(pi*x)]
  pressure: {weight: 1, target: exp(-20 * ((x - 0.3 - 0.4*t)^2 + (y - 0.5)^2)) * sin(pi*t)}
limits:
  cap: {of: p, where: all, max: 0.3}
  crest: {of: u_y, boundary: top, max: 0.03 + 0.05 * t}
output:
  probes:
    centre: [0.5, 0.5]
    crest: [0.5, 1]
