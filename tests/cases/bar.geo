// A bar that is clamped at one end, and faces an electrode across a gap at the other. Lengths are in micrometres.
DefineConstant[ length = 400, width = 20, gap = 0.2, size = 1.25 ];

Point(1) = {0, 0, 0}; Point(2) = {length, 0, 0}; Point(3) = {length + gap, 0, 0};
Point(4) = {0, width, 0}; Point(5) = {length, width, 0}; Point(6) = {length + gap, width, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 5}; Line(4) = {5, 6};
Line(5) = {1, 4}; Line(6) = {2, 5}; Line(7) = {3, 6};
Curve Loop(1) = {1, 6, -3, -5}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 7, -4, -6}; Plane Surface(2) = {2};

Transfinite Curve{1, 3} = Round(length / size) + 1;
Transfinite Curve{2, 4} = 2;
Transfinite Curve{5, 6, 7} = Round(width / size) + 1;
Transfinite Surface{1, 2};
Recombine Surface{1, 2};

Physical Surface("bar") = {1};
Physical Surface("air") = {2};
Physical Curve("anchor") = {5};
Physical Curve("electrode") = {7};
