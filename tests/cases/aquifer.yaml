# Three wells and a total, in SI units.
mesh:
  shape: rectangle
  origin: [0, -200]
  size: [2000, 200]
  cells: [80, 20]
elements: {pair: taylor-hood}
time: {end: 31536000, steps: 24}
material: {E: 20000000.0, nu: 0.3, alpha: 1, s0: 2.0e-10, kappa: 1.0e-12}
regions:
  sand:
    where: y > -160 and y < -80
    material:
      E: 150000000.0
      nu: 0.25
      kappa: [2.0e-09, 2.0e-10]
  west: {where: x > 300 and x < 350 and y > -140 and y < -100}
  centre: {where: x > 900 and x < 950 and y > -140 and y < -100}
  east: {where: x > 1500 and x < 1550 and y > -140 and y < -100}
boundary:
  solid:
  - where: bottom
    displacement: [0, 0]
  - where: [left, right]
    displacement: [0, free]
  fluid:
  - where: [top, left]
    pressure: 0
control:
  gamma: 100000000.0
  m_a: -1.0e-05
  m_b: 4.0e-05
  wells:
    west: {where: west}
    centre: {where: centre}
    east: {where: east}
  total: 5.0e-5 * (1 - 0.4 * cos(2*pi*t / 31536000))
objective:
  displacement:
    weight: 1
    boundary: y > -1 and x > 800 and x < 1200
    target: [free, 0]
output:
  probes:
    town: [1000, 0]
    sand: [1000, -120]
