# The paper's manufactured example: the problem that `biot-oc convergence` studies.
#
# Khan, Lee and Singh, "Distributed optimal control problems governed by poroelasticity equations", section 5.
mesh: {shape: rectangle, size: [1, 1], cells: [16, 16]}
elements: {pair: taylor-hood}
time: {end: 1, steps: 16}
material:
  E: 1
  nu: 0.25
  alpha: 1
  s0: 0.1
  kappa: [[3, 1], [1, 2]]

boundary:
  solid:                      # the top is left free of traction
    - {where: [left, right, bottom], displacement: [0, 0]}
  fluid:
    - {where: all, pressure: 0}

control:                      # positive m withdraws fluid, negative m injects
  gamma: 1
  m_a: -0.2
  m_b: 0.2
objective:                    # the paper gives no weights
  displacement: {weight: 1}
  pressure: {weight: 1}

# Loads, targets and initial data are derived so that this state (u, p) and adjoint (w, r) are optimal.
exact:
  u:
    - sin(pi*t) * sin(pi*x)^2 * sin(pi*y)^2
    - sin(pi*t) * sin(pi*x)^2 * sin(pi*y)^2
  p: t * sin(2*pi*x) * sin(2*pi*y)
  w:
    - sin(pi*(1 - t)) * sin(pi*x)^2 * sin(pi*y)^2
    - sin(pi*(1 - t)) * sin(pi*x)^2 * sin(pi*y)^2
  r: (1 - t) * sin(2*pi*x) * sin(2*pi*y)

convergence:                  # level H has 2^H cells a side and 2^H steps
  levels: 2-7
  pairs: [mini, taylor-hood]
output:
  probes: {quarter: [0.25, 0.25]}
