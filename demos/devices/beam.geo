// A beam clamped at both ends, under an electrode of the same length, seen from the side. Lengths in micrometres.
// A case changes these constants with [mesh] parameters.
DefineConstant[
  length = 510,
  thickness = 1.5,
  gap = 1.18,
  cells = 290  // along the beam
];

Point(1) = {0, 0, 0};               Point(2) = {length, 0, 0};
Point(3) = {0, thickness, 0};       Point(4) = {length, thickness, 0};
Point(5) = {0, thickness + gap, 0}; Point(6) = {length, thickness + gap, 0};
Line(1) = {1, 2}; Line(2) = {3, 4}; Line(3) = {5, 6};
Line(4) = {1, 3}; Line(5) = {2, 4}; Line(6) = {3, 5}; Line(7) = {4, 6};
Curve Loop(1) = {1, 5, -2, -4}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -3, -6}; Plane Surface(2) = {2};

Transfinite Curve{1:3} = cells + 1;
Transfinite Curve{4:7} = 3;
Transfinite Surface{1, 2} Alternate;

Physical Surface("beam") = {1};
Physical Surface("air") = {2};
Physical Curve("anchors") = {4, 5};
Physical Curve("top") = {2};
Physical Curve("electrode") = {3};
