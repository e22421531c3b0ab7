// Half of a comb-drive resonator with folded springs, seen from above. Lengths in micrometres.
// The shuttle moves along x, and y = 0 is the plane of symmetry. A case changes the constants with [mesh] parameters.
SetFactory("OpenCASCADE");
DefineConstant[
  fingers = 4,         // on each side of this half
  finger_length = 40,
  finger_width = 3,
  overlap = 20,
  gap = 2,
  spring_length = 200,
  spring_width = 2,
  refine = 1           // divides the size of the cells
];
shuttle = 10;  // half of its width
bar = 12;      // width of the truss, the anchor, the posts and the backs of the combs
room = 30;     // of air around the parts that move, which must exceed their travel
inner = 20; outer = 50; back = 70;  // x of the springs, and of the back of the combs
pitch = 2 * (finger_width + gap);
height = fingers * pitch + finger_width / 2;
root = back + bar;                             // x where the moving fingers start
stator = root + 2 * finger_length - overlap;   // and the fixed ones
reach = stator + bar;
foot = 40; top = foot + spring_length;         // y where the springs end
e = 1e-3;

// The outer springs join posts on the shuttle to the truss, and the inner ones join the truss to the anchor.
moving() = {1, 2};
Rectangle(1) = {-root, 0, 0, 2 * root, shuttle};
Rectangle(2) = {-outer - bar / 2, top, 0, 2 * outer + bar, bar};
fixed() = {3};
Rectangle(3) = {-inner - bar / 2, foot - bar, 0, 2 * inner + bar, bar};
For side In {-1:1:2}
  s = news; Rectangle(s) = {side * outer - bar / 2, 0, 0, bar, foot}; moving() += s;
  s = news; Rectangle(s) = {side * outer - spring_width / 2, foot, 0, spring_width, spring_length}; moving() += s;
  s = news; Rectangle(s) = {side * inner - spring_width / 2, foot, 0, spring_width, spring_length}; moving() += s;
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
s = news; Rectangle(s) = {-reach - room, 0, 0, 2 * (reach + room), Max(top + bar, height) + room};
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
Physical Curve("anchor") = Curve In BoundingBox{-outer + bar, shuttle + e, -e, outer - bar, foot + e, e};
Physical Curve("middle") = plane();
Physical Curve("left") = left();
Physical Curve("right") = right();

// The field is weak outside the combs, so the air's cells may grow at once away from the walls.
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeMax = 40 / refine;
MeshSize{PointsOf{Surface{solid()};}} = 2.5 * spring_width / refine;
MeshSize{Point In BoundingBox{root - e, -e, -e, stator + e, height + e, e}} = 1.5 * gap / refine;
MeshSize{Point In BoundingBox{-stator - e, -e, -e, -root + e, height + e, e}} = 1.5 * gap / refine;
// In and around the combs, the cells away from the walls must shrink with `refine` too.
Field[1] = MathEval;
Field[1].F = Sprintf("(%g + Max(0, Max(y - %g, Abs(Abs(x) - %g) - %g))) / %g",
                     2.5 * gap, height, (root + stator) / 2, (stator - root) / 2, refine);
// The springs are softened by the stress at their inner corners, so the cells shrink towards their ends.
Field[2] = MathEval;
Field[2].F = Sprintf("(%g + Sqrt((Abs(Abs(x) - %g) - %g)^2 + (Abs(y - %g) - %g)^2) / 2) / %g",
                     spring_width / 4, (outer + inner) / 2, (outer - inner) / 2, (top + foot) / 2, spring_length / 2,
                     refine);
Field[3] = Min;
Field[3].FieldsList = {1, 2};
Background Field = 3;
