# A layered 3D site from a mesh file: three wells share a demand, and spare a town.
#
# The mesh is in map coordinates. The values are illustrative.
units: {length: m, time: s, pressure: Pa}
parameters:
  year: 365 * 86400
  east: 612000                # the site's south-west corner
  north: 5430000

mesh: {file: site.msh}        # made from site.geo; `refine: 1` gives eight times the cells
elements: {stabilise: true}   # the tight layers are only one cell thick, and their pressure would overshoot
time: {end: year, steps: 12}

material: {E: 4.0e+8, nu: 0.25, s0: 1.0e-10, kappa: 1.0e-13}
regions:                      # the mesh's physical groups, so they need no `where`
  clay:
    material: {E: 2.5e+7, nu: 0.3, s0: 2.0e-10, kappa: [2.0e-12, 2.0e-12, 5.0e-13]}
  sand:                       # stiffer with depth, and more permeable along the bedding than across it
    material: {E: 1.0e+8 - 5.0e+5 * z, kappa: [4.0e-9, 4.0e-9, 4.0e-10]}

boundary:
  solid:                      # the sides of the bounding box have names too
    - {where: bottom, displacement: [0, 0, 0]}
    - {where: [left, right], displacement: [0, free, free]}
    - {where: [front, back], displacement: [free, 0, free]}
  fluid:
    - {where: ground, pressure: 0}
    - {where: river, leakage: {conductance: 1.0e-10, pressure: 0}}

control:                      # m³/s; positive withdraws, negative injects
  gamma: 1.0e+4
  m_a: 0
  m_b: 0.035
  wells:
    riverside: {at: [east + 500, north + 1400, -110], radius: 20}
    central: {at: [east + 1500, north + 600, -110], radius: 20}
    eastern: {at: [east + 2600, north + 1500, -110], radius: 20}
  total: 0.045 * (1 - 0.3 * cos(2 * pi * t / year))

objective:
  displacement:               # keep the ground level within 450 m of the town's centre
    boundary: z > -1 and (x - east - 1600)^2 + (y - north - 1000)^2 < 450^2
    target: [free, free, 0]

output:
  probes:
    town: [east + 1600, north + 1000, 0]
    aquifer: [east + 1600, north + 1000, -110]
