// A stubby cantilever above a grounded floor, in a box of air. Lengths in micrometres.
// `margin` is the air beside the tip and above the top. With `strip`, there is air only in the gap.
DefineConstant[length = 10, gap = 2, margin = 40, strip = 0, size = 0.5];
SetFactory("OpenCASCADE");
Rectangle(1) = {0, gap, 0, length, 1};
If (strip)
  Rectangle(2) = {0, 0, 0, length, gap};
Else
  Rectangle(2) = {0, 0, 0, length + margin, gap + 1 + margin};
EndIf
BooleanFragments{Surface{1, 2}; Delete;}{}
e = 1e-3;
air() = Surface{:};
air() -= 1;
Physical Surface("paddle") = {1};
Physical Surface("air") = air();
Physical Curve("root") = Curve In BoundingBox{-e, gap - e, -e, e, gap + 1 + e, e};
Physical Curve("floor") = Curve In BoundingBox{-e, -e, -e, length + margin + e, e, e};
MeshSize{Point{:}} = size * (1 + margin * (1 - strip) / 4);
MeshSize{Point In BoundingBox{-e, -e, -e, length + e, gap + 1 + e, e}} = size;
