# tracking.yaml with a far smaller kappa, where a small basis fails.
mesh:
  shape: rectangle
  size: [1, 1]
  cells: [32, 32]
elements: {pair: taylor-hood}
time: {end: 1, steps: 32}
material: {E: 1, nu: 0.25, alpha: 1, s0: 0.1, kappa: 0.001}
boundary:
  solid:
  - where: [bottom, right, left]
    displacement: [0, 0]
  fluid:
  - {where: all, pressure: 0}
control: {gamma: 0.001, m_a: -2, m_b: 2}
objective:
  displacement:
    weight: 1
    target: [0, 0.2 * t * y * sin(pi*x)]
  pressure: {weight: 1, target: exp(-20 * ((x - 0.3 - 0.4*t)^2 + (y - 0.5)^2)) * sin(pi*t)}
output:
  probes:
    centre: [0.5, 0.5]
    crest: [0.5, 1]
