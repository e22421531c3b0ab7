// Half of a comb-drive resonator with folded springs, seen from above. Lengths in micrometres.
// The shuttle moves along x, and y = 0 is the plane of symmetry. A case changes the constants with [mesh] parameters.
SetFactory("OpenCASCADE");
DefineConstant[
  fingers = 3,         // on each side of this half
  finger_length = 14,
  finger_width = 3,
  overlap = 7,
  gap = 2,
  outer_length = 100,  // of the springs
  inner_length = 65,
  spring_width = 2,
  refine = 1           // divides the size of the cells
];
shuttle = 8;  // half of its width
inner = 10; outer = 28; back = 48;  // x of the springs, and of the back of the combs
bar = 6;      // width of the truss, and of the backs
pitch = 2 * (finger_width + gap);
height = fingers * pitch + finger_width / 2;
root = back + bar;                             // x where the moving fingers start
stator = root + 2 * finger_length - overlap;   // and the fixed ones
top = shuttle + outer_length; anchor = top - inner_length;  // y where the inner springs end
reach = stator + bar;
e = 1e-3;

// The outer springs join the shuttle to the truss, and the inner ones the truss to the anchor.
moving() = {1, 2};
Rectangle(1) = {-root, 0, 0, 2 * root, shuttle};
Rectangle(2) = {-outer - spring_width, top, 0, 2 * (outer + spring_width), bar};
fixed() = {3};
Rectangle(3) = {-inner - bar, anchor - bar, 0, 2 * (inner + bar), bar};
For side In {-1:1:2}
  s = news; Rectangle(s) = {side * outer - spring_width / 2, 0, 0, spring_width, top}; moving() += s;
  s = news; Rectangle(s) = {side * inner - spring_width / 2, anchor, 0, spring_width, inner_length}; moving() += s;
  s = news; Rectangle(s) = {Min(side * back, side * root), 0, 0, bar, height}; moving() += s;
  s = news; Rectangle(s) = {Min(side * stator, side * reach), 0, 0, bar, height}; fixed() += s;
  For i In {0:fingers - 1}
    x = Min(side * root, side * (root + finger_length));
    s = news; Rectangle(s) = {x, (i + 0.5) * pitch - finger_width / 2, 0, finger_length, finger_width}; moving() += s;
  EndFor
  For i In {0:fingers}
    x = Min(side * stator, side * (stator - finger_length));
    s = news; Rectangle(s) = {x, i * pitch - finger_width / 2, 0, finger_length, finger_width}; fixed() += s;
  EndFor
EndFor
solid() = BooleanUnion{Surface{1}; Delete;}{Surface{moving({1:#moving() - 1})}; Delete;};

// The stators and the anchor do not move, so they are holes in the air.
s = news; Rectangle(s) = {-reach - 12, 0, 0, 2 * (reach + 12), Max(top + bar, height) + 12};
box() = BooleanDifference{Surface{s}; Delete;}{Surface{fixed()}; Delete;};
air() = BooleanDifference{Surface{box()}; Delete;}{Surface{solid()};};
BooleanFragments{Surface{solid(), air()}; Delete;}{}

of_solid() = Abs(Boundary{Surface{solid()};});
plane() = Curve In BoundingBox{-2 * reach, -e, -e, 2 * reach, e, e};
right() = Curve In BoundingBox{root + e, -e, -e, reach + e, height + e, e};
left() = Curve In BoundingBox{-reach - e, -e, -e, -root - e, height + e, e};
right() -= {of_solid(), plane()};
left() -= {of_solid(), plane()};
Physical Surface("shuttle") = solid();
Physical Surface("air") = air();
Physical Curve("anchor") = Curve In BoundingBox{-inner - bar - e, anchor - bar - e, -e, inner + bar + e, anchor + e, e};
Physical Curve("middle") = plane();
Physical Curve("left") = left();
Physical Curve("right") = right();

MeshSize{Point{:}} = 16 / refine;
MeshSize{PointsOf{Surface{solid()};}} = 2 * spring_width / refine;
MeshSize{Point In BoundingBox{root - e, -e, -e, stator + e, height + e, e}} = gap / refine;
MeshSize{Point In BoundingBox{-stator - e, -e, -e, -root + e, height + e, e}} = gap / refine;
