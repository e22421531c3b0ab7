// Half of a double-ended tuning fork, seen from above. Lengths in micrometres.
// The tines lie along x, and y = 0 is the plane of symmetry between them. The sense electrode is between the
// tines, and a drive electrode is outside each. A case changes the constants with [mesh] parameters.
SetFactory("OpenCASCADE");
DefineConstant[
  tine_length = 200,
  tine_width = 3,
  gap = 1.5,
  electrode_length = 120,
  refine = 1  // divides the size of the cells
];
electrode = 3;        // half of the width of the sense electrode
base = 15; stem = 10; // lengths of what joins the tines, and of what holds that
inside = electrode + gap; outside = inside + tine_width;  // y of the sides of the tine
end = tine_length / 2; tip = electrode_length / 2; anchor = end + base + stem;
e = 1e-3;

Rectangle(1) = {-end - base, 0, 0, 2 * (end + base), outside};
Rectangle(2) = {-anchor, 0, 0, 2 * anchor, inside};
Rectangle(3) = {-end, 0, 0, tine_length, inside};
BooleanUnion(4) = {Surface{1}; Delete;}{Surface{2}; Delete;};
BooleanDifference(5) = {Surface{4}; Delete;}{Surface{3};};

// The electrodes do not move, so they are notches in the air.
Rectangle(6) = {-tip, 0, 0, electrode_length, electrode};
Rectangle(7) = {-end, outside, 0, tine_length, gap + electrode};
Rectangle(8) = {-tip, outside + gap, 0, electrode_length, electrode};
air() = BooleanDifference{Surface{3, 7}; Delete;}{Surface{6, 8}; Delete;};
BooleanFragments{Surface{5, air()}; Delete;}{}

Physical Surface("fork") = {5};
Physical Surface("air") = air();
Physical Curve("anchors") = {Curve In BoundingBox{-anchor - e, -e, -e, -anchor + e, inside + e, e},
                             Curve In BoundingBox{anchor - e, -e, -e, anchor + e, inside + e, e}};
Physical Curve("middle") = Curve In BoundingBox{-anchor - e, -e, -e, anchor + e, e, e};
Physical Curve("sense") = Curve In BoundingBox{-tip - e, -e, -e, tip + e, electrode + e, e};
Physical Curve("drive") = Curve In BoundingBox{-tip - e, outside + gap - e, -e, tip + e, outside + gap + electrode + e, e};

MeshSize{Point{:}} = 1.5 * gap / refine;
