# DEWATER, from Ahlfeld, Barlow and Mulligan (2005): steady heads in plan, in feet and days.
mesh:
  shape: rectangle
  origin: [50, 0]
  size: [2900, 2000]
  cells: [58, 40]
time: {end: 1, steps: 1}
material: {E: 1, nu: 0.3, alpha: 0, s0: 0, kappa: 50}
boundary:
  solid:
  - where: all
    displacement: [0, 0]
  fluid:
  - {where: left, pressure: 80}
  - {where: right, pressure: 60}
control:
  m_a: 0
  m_b: 20000
  wells:
    q1: {where: x > 1300 and x < 1400 and y > 1300 and y < 1400}
    q2: {where: x > 1500 and x < 1600 and y > 1300 and y < 1400}
    q3: {where: x > 1400 and x < 1500 and y > 1200 and y < 1300}
    q4: {where: x > 1300 and x < 1400 and y > 1100 and y < 1200}
    q5: {where: x > 1500 and x < 1600 and y > 1100 and y < 1200}
    q6: {where: x > 1600 and x < 1700 and y > 900 and y < 1000}
    q7: {where: x > 1500 and x < 1600 and y > 700 and y < 800}
objective: {price: 1}
limits:
  h1:
    of: p
    at: [1250, 1450]
    max: 50
  h2:
    of: p
    at: [1450, 1450]
    max: 50
  h3:
    of: p
    at: [1650, 1450]
    max: 50
  h4:
    of: p
    at: [1250, 1250]
    max: 50
  h5:
    of: p
    at: [1650, 1250]
    max: 50
  h6:
    of: p
    at: [1250, 1050]
    max: 50
  h7:
    of: p
    at: [1450, 1050]
    max: 50
  h8:
    of: p
    at: [1550, 950]
    max: 50
  h9:
    of: p
    at: [1550, 650]
    max: 50
  h10:
    of: p
    at: [1650, 650]
    max: 50
