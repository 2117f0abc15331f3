// Three layers under a 3 km by 2 km site, in map coordinates, for site.yaml:  gmsh -3 site.geo
SetFactory("OpenCASCADE");
east = 612000; north = 5430000;
Box(1) = {east, north, -60, 3000, 2000, 60};
Box(2) = {east, north, -160, 3000, 2000, 100};
Box(3) = {east, north, -300, 3000, 2000, 140};
BooleanFragments{Volume{1, 2, 3}; Delete;}{}
Physical Volume("clay") = {1};
Physical Volume("sand") = {2};
Physical Volume("marl") = {3};
Physical Surface("ground") = Surface In BoundingBox{east - 1, north - 1, -1, east + 3001, north + 2001, 1};
Physical Surface("river") = Surface In BoundingBox{east - 1, north - 1, -161, east + 1, north + 2001, -59};
Mesh.MeshSizeMax = 190;
