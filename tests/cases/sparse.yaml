# An L1 cost on a control in the lower half, with s0 = 0 and MINI.
mesh:
  shape: rectangle
  size: [1, 1]
  cells: [24, 24]
elements: {pair: mini}
time: {end: 1, steps: 12}
material: {E: 1, nu: 0.3, alpha: 0.9, s0: 0, kappa: 0.1}
regions:
  deep: {where: y < 0.5}
boundary:
  solid:
  - where: bottom
    displacement: [0, 0]
  - where: [left, right]
    displacement: [0, free]
  - where: y > 0.999 and x < 0.5
    traction: [0, -0.1 * t]
  fluid:
  - {where: top, pressure: 0}
  - {where: right, flux: 0.01}
control: {gamma: 0.0001, m_a: -2, m_b: 2, sparsity: 0.001, where: deep}
objective:
  displacement:
    weight: 1
    boundary: top
    target: [free, 0]
output:
  probes:
    corner: [0, 1]
    centre: [0.5, 0.5]
