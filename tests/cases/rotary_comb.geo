// A stiff arm on a short hinge at the origin, with fingers that are arcs about it. Lengths in micrometres.
SetFactory("OpenCASCADE");
DefineConstant[size = 1, fingers = 2];
width = 3; gap = 2; pitch = 2 * (width + gap); first = 60;
reach = first + fingers * pitch - gap;
e = 1e-3;

// The part of a ring between two radii and two angles, in degrees, as the surface `made`.
Macro Sector
  p = newp; Point(p) = {inner * Cos(from * Pi / 180), inner * Sin(from * Pi / 180), 0};
  Point(p + 1) = {outer * Cos(from * Pi / 180), outer * Sin(from * Pi / 180), 0};
  c = newc; Line(c) = {p, p + 1};
  swept() = Extrude{{0, 0, 1}, {0, 0, 0}, (to - from) * Pi / 180}{Curve{c};};
  made = swept(1);
Return

Rectangle(1) = {-4, -0.5, 0, 8, 1}; Rectangle(2) = {4, -4, 0, reach - 4, 8};
moving() = {2}; fixed() = {};
For i In {0:fingers - 1}
  inner = first + i * pitch; outer = inner + width; from = 0; to = 24;
  Call Sector;
  moving() += made;
EndFor
For i In {0:fingers}
  inner = first + (i - 0.5) * pitch; outer = inner + width; from = 15; to = 36;
  Call Sector;
  fixed() += made;
EndFor
inner = first - pitch / 2; outer = first + (fingers - 0.5) * pitch + width; from = 34; to = 38;
Call Sector;
fixed() += made;
solid() = BooleanUnion{Surface{1}; Delete;}{Surface{moving()}; Delete;};
s = news; Rectangle(s) = {-4, -30, 0, reach + 30, 100};
box() = BooleanDifference{Surface{s}; Delete;}{Surface{fixed()}; Delete;};
air() = BooleanDifference{Surface{box()}; Delete;}{Surface{solid()};};
BooleanFragments{Surface{solid(), air()}; Delete;}{}

stator() = Curve In BoundingBox{0, 8, -e, reach + 20, 65, e};
stator() -= Abs(Boundary{Surface{solid()};});
Physical Surface("arm") = solid(); Physical Surface("air") = air();
Physical Curve("anchor") = Curve In BoundingBox{-4 - e, -0.5 - e, -e, -4 + e, 0.5 + e, e};
Physical Curve("stator") = stator();
MeshSize{Point{:}} = 12; MeshSize{PointsOf{Surface{solid()};}} = 3;
MeshSize{Point In BoundingBox{-5, -1, -e, 5, 1, e}} = 0.5;
MeshSize{Point In BoundingBox{0, 8, -e, reach + 20, 65, e}} = size;
Mesh.ElementOrder = 2;
