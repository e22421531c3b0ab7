// Half of a torsional mirror over two electrodes, in a box of air. Lengths in micrometres.
// It turns about the y axis, and y = 0 is the plane of symmetry. A case changes the constants with [mesh] parameters.
DefineConstant[
  width = 80,         // of the plate, across the axis
  length = 60,        // of the whole plate, along the axis
  thickness = 4,
  gap = 3,
  spring_length = 70,
  spring_width = 2,
  refine = 1          // multiplies the number of cells in each direction
];
edge = width / 2; side = length / 2; half = spring_width / 2; anchor = side + spring_length; top = gap + thickness;
slot = edge / 4;  // x where the electrodes start
e = 1e-3;

// All is cut from one grid of bricks: its planes in each direction, and the number of cells between them.
// The spring's section needs two by three cells, since it warps as it twists.
xs() = {-edge - 6 * gap, -edge - gap / 2, -edge, -slot, -2 * half, -half,
        half, 2 * half, slot, edge, edge + gap / 2, edge + 6 * gap};
nx() = {1, 1, 2, 1, 1, 2, 1, 1, 2, 1, 1};
ys() = {0, side - 2 * half, side, side + half, side + gap, anchor - gap, anchor};
ny() = {2, 1, 1, 1, 9, 1};
zs() = {-3 * gap, 0, gap, top, top + 5 * gap};
nz() = {1, 1, 3, 1};
far = xs(#xs() - 1) + e;

Point(1) = {xs(0), 0, zs(0)};
For i In {0:#nx() - 1}
  Extrude{xs(i + 1) - xs(i), 0, 0}{Point{i + 1}; Layers{refine * nx(i)};}
EndFor
For j In {0:#ny() - 1}
  edges() = Curve In BoundingBox{-far, ys(j) - e, zs(0) - e, far, ys(j) + e, zs(0) + e};
  Extrude{0, ys(j + 1) - ys(j), 0}{Curve{edges()}; Layers{refine * ny(j)}; Recombine;}
EndFor
For k In {0:#nz() - 1}
  faces() = Surface In BoundingBox{-far, -e, zs(k) - e, far, anchor + e, zs(k) + e};
  Extrude{0, 0, zs(k + 1) - zs(k)}{Surface{faces()}; Layers{refine * nz(k)}; Recombine;}
EndFor

solid() = Volume In BoundingBox{-edge - e, -e, gap - e, edge + e, side + e, top + e};
solid() += Volume In BoundingBox{-half - e, side - e, gap - e, half + e, anchor + e, top + e};
air() = Volume{:};
// The electrodes do not move, so they are holes in the air.
left() = Volume In BoundingBox{-far, -e, -far, -slot + e, side + gap + e, e};
right() = Volume In BoundingBox{slot - e, -e, -far, far, side + gap + e, e};
air() -= {solid(), left(), right()};
Physical Volume("mirror") = solid();
Physical Volume("air") = air();
Physical Surface("anchor") = Surface In BoundingBox{-half - e, anchor - e, gap - e, half + e, anchor + e, top + e};
Physical Surface("middle") = Surface In BoundingBox{-far, -e, -far, far, e, zs(#zs() - 1) + e};
Physical Surface("left") = Abs(CombinedBoundary{Volume{left()};});
Physical Surface("right") = Abs(CombinedBoundary{Volume{right()};});
