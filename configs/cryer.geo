// One octant of a unit sphere in curved hexahedra, for cryer.yaml:  gmsh -3 cryer.geo
// A core of 3 x 3 x 3 cells, and three blocks around it whose layers thin towards the drained surface.
across = 4; outwards = 13;

// The bits of c are a corner's x, y and z. Point 10 + c is on the core, and 20 + c on the sphere.
Point(10) = {0, 0, 0};
For c In {1:7}
  x = c % 2; y = Floor(c / 2) % 2; z = Floor(c / 4); r = Sqrt(x + y + z);
  s = 0.3 / r^0.4;
  Point(10 + c) = {s * x, s * y, s * z};
  Point(20 + c) = {x / r, y / r, z / r};
  Line(c) = {10 + c, 20 + c};
  Transfinite Curve{c} = outwards Using Progression 0.86;
EndFor

// From corner c along the axis with bit b: curve 100 + 10 c + b on the core, and 200 + 10 c + b on the sphere.
For c In {0:7}
  For axis In {0:2}
    b = 2^axis; n = 10 * c + b;
    If (Floor(c / b) % 2 == 0)
      Line(100 + n) = {10 + c, 10 + c + b};
      Transfinite Curve{100 + n} = across;
      If (c > 0)
        Circle(200 + n) = {20 + c, 10, 20 + c + b};
        Transfinite Curve{200 + n} = across;
        Curve Loop(100 + n) = {100 + n, c + b, -200 - n, -c};
        Surface(100 + n) = {100 + n};
      EndIf
    EndIf
  EndFor
EndFor

For axis In {0:2}
  b = 2^axis; i = 2^((axis + 1) % 3); j = 2^((axis + 2) % 3);
  // The face across this axis that starts at corner 0, on the core; and at corner b, on the core and the sphere.
  face() = {i, 10 * i + j, -10 * j - i, -j};
  For layer In {0:2}
    shift = (layer == 2 ? 200 : 100) + (layer > 0 ? 10 * b : 0);
    Curve Loop(10 * layer + b) = {face(0) + shift, face(1) + shift, face(2) - shift, face(3) - shift};
  EndFor
  Surface(b) = {b};
  Surface(10 + b) = {10 + b};
  Surface(20 + b) = {20 + b} In Sphere {10};
  sides = 100 + 10 * b;
  Surface Loop(b) = {10 + b, 20 + b, sides + i, sides + j, sides + 10 * i + j, sides + 10 * j + i};
  Volume(b) = {b};
  symmetry~{axis}() = {b, 100 + 10 * i + j, 100 + 10 * j + i};
EndFor
Surface Loop(8) = {1, 2, 4, 11, 12, 14};
Volume(8) = {8};

Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{:};
Physical Surface("x0") = {symmetry_0()};
Physical Surface("y0") = {symmetry_1()};
Physical Surface("z0") = {symmetry_2()};
Physical Surface("surface") = {21, 22, 24};
Physical Volume("sphere") = {1, 2, 4, 8};
Mesh.ElementOrder = 2;
