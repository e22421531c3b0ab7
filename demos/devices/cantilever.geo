// Half of a 300 x 20 x 2 cantilever, 2 above a grounded floor, in a box of air. Lengths in micrometres.
// The plane y = 0 is the plane of symmetry. `refine` multiplies the number of cells in each direction.
DefineConstant[refine = 1];
xs() = {0, 300, 304, 320}; nx() = {10, 1, 1};
ys() = {0, 10, 14, 40};    ny() = {1, 1, 1};
zs() = {0, 2, 4, 8, 24};   nz() = {1, 1, 1, 1};

Point(1) = {0, 0, 0};
For i In {0:#nx() - 1}
  Extrude{xs(i + 1) - xs(i), 0, 0}{Point{i + 1}; Layers{refine * nx(i)};}
EndFor
e = 1e-3;
For j In {0:#ny() - 1}
  Extrude{0, ys(j + 1) - ys(j), 0}{Curve{Curve In BoundingBox{-e, ys(j) - e, -e, 320 + e, ys(j) + e, e}}; Layers{refine * ny(j)};}
EndFor
For k In {0:#nz() - 1}
  Extrude{0, 0, zs(k + 1) - zs(k)}{Surface{Surface In BoundingBox{-e, -e, zs(k) - e, 320 + e, 40 + e, zs(k) + e}}; Layers{refine * nz(k)};}
EndFor

beam() = Volume In BoundingBox{-e, -e, 2 - e, 300 + e, 10 + e, 4 + e};
air() = Volume{:};
air() -= beam();
Physical Volume("beam") = beam();
Physical Volume("air") = air();
Physical Surface("root") = Surface In BoundingBox{-e, -e, 2 - e, e, 10 + e, 4 + e};
Physical Surface("mirror") = Surface In BoundingBox{-e, -e, -e, 320 + e, e, 24 + e};
Physical Surface("floor") = Surface In BoundingBox{-e, -e, -e, 320 + e, 40 + e, e};
