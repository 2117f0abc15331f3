# Cryer's sphere: a drained ball under pressure, in 3D on curved cells. For `simulate`.
#
# One octant, with the constants of PyLith's test. At the centre the series rises from p = 0.98361
# to 1.15902 at t = 0.0028667, and falls to 0.70696 at t = 0.01.
mesh: {file: cryer.msh}       # made from cryer.geo; `biot-oc check cryer.yaml` lists its groups
time: {end: 0.015, steps: 750}
material: {lambda: 2, mu: 3, alpha: 0.6, s0: 0.0625, kappa: 1.5}

boundary:
  solid:
    - {where: x0, displacement: [0, free, free]}        # the three planes of symmetry
    - {where: y0, displacement: [free, 0, free]}
    - {where: z0, displacement: [free, free, 0]}
    - {where: surface, normal_load: 1}                  # positive in compression
  fluid:
    - {where: surface, pressure: 0}

output:
  probes:
    centre: [0, 0, 0]
    pole: [0, 0, 1]
  every: 25
