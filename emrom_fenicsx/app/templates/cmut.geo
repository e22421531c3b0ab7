// Half of a section through a long cell of a capacitive ultrasonic transducer. Lengths in micrometres.
// A nitride membrane spans an evacuated gap, over a substrate that is covered by nitride too. Its electrode is a film on top.
// x = 0 is the plane of symmetry. A case changes the constants with [mesh] parameters.
DefineConstant[
  width = 40,         // of the whole gap
  electrode = 20,     // the width of the whole top electrode
  membrane = 1,       // its thickness
  gap = 0.25,
  insulation = 0.15,  // the thickness of the nitride on the substrate
  post = 3,           // the width of the nitride beside the gap
  refine = 1          // multiplies the number of cells in each direction
];
edge = width / 2; rim = electrode / 2; top = insulation + gap + membrane;
e = 1e-3;

// All is cut from one grid: its lines in each direction, and the number of cells between them.
// The cells shrink towards the electrode's edge, where the field is singular, and towards the inner corner at the post.
xs() = {0, rim - membrane, rim - membrane / 8, rim, rim + membrane / 8, rim + membrane,
        edge - membrane, edge - membrane / 8, edge, edge + membrane / 8, edge + membrane, edge + post};
nx() = {8, 2, 1, 1, 2, 8, 2, 2, 2, 2, 2};
ys() = {0, insulation, insulation + gap, insulation + gap + membrane / 8, top - membrane / 8, top};
ny() = {1, 2, 2, 3, 1};

Point(1) = {0, 0, 0};
For i In {0:#nx() - 1}
  Extrude{xs(i + 1) - xs(i), 0, 0}{Point{i + 1}; Layers{refine * nx(i)};}
EndFor
far = edge + post + e;
For j In {0:#ny() - 1}
  edges() = Curve In BoundingBox{-e, ys(j) - e, -e, far, ys(j) + e, e};
  Extrude{0, ys(j + 1) - ys(j), 0}{Curve{edges()}; Layers{refine * ny(j)}; Recombine;}
EndFor

floor() = Surface In BoundingBox{-e, -e, -e, far, insulation + e, e};
cavity() = Surface In BoundingBox{-e, insulation - e, -e, edge + e, insulation + gap + e, e};
nitride() = Surface{:};
nitride() -= {floor(), cavity()};
Physical Surface("insulation") = floor();
Physical Surface("gap") = cavity();
Physical Surface("membrane") = nitride();
Physical Curve("substrate") = Curve In BoundingBox{-e, -e, -e, far, e, e};
Physical Curve("electrode") = Curve In BoundingBox{-e, top - e, -e, rim + e, top + e, e};
Physical Curve("outside") = Curve In BoundingBox{-e, top - e, -e, far, top + e, e};
// The next cell of the array mirrors this one in the middle of the post.
Physical Curve("middle") = {Curve In BoundingBox{-e, -e, -e, e, top + e, e},
                            Curve In BoundingBox{far - 2 * e, -e, -e, far, top + e, e}};
