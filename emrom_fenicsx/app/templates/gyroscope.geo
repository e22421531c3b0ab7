// A square proof mass on four bent legs. It is driven along x, and sensed along y. Micrometres.
// The thighs run along x and bend in the sense mode. The shins run along y and bend in the drive mode.
DefineConstant[side = 300, thigh = 120, shin = 122.4, width = 4, refine = 1];

half = side / 2;
xs() = {-half - thigh - width, -half - thigh, -half, half, half + thigh, half + thigh + width};
ys() = {-half - shin, -half, -half + width, half - width, half, half + shin};
// The cells in each band between those lines, and how much smaller they are at its ends than in its middle.
across_x() = {2, 14, 10, 14, 2};
across_y() = {14, 2, 10, 2, 14};
bump_x() = {1, 0.08, 0.03, 0.08, 1};
bump_y() = {0.08, 1, 0.03, 1, 0.08};

For i In {0:5}
  For j In {0:5}
    Point(1 + 6 * i + j) = {xs(i), ys(j), 0};
  EndFor
EndFor
For i In {0:5}
  For j In {0:5}
    p = 1 + 6 * i + j;
    If (i < 5)
      Line(100 + p) = {p, p + 6};
      Transfinite Curve{100 + p} = Ceil(refine * across_x(i)) + 1 Using Bump bump_x(i);
    EndIf
    If (j < 5)
      Line(200 + p) = {p, p + 1};
      Transfinite Curve{200 + p} = Ceil(refine * across_y(j)) + 1 Using Bump bump_y(j);
    EndIf
  EndFor
EndFor

blocks() = {};
For i In {0:4}
  For j In {0:4}
    If (j == 1 || j == 3 || (i == 2 && j == 2) || ((i == 0 || i == 4) && j != 2))
      p = 1 + 6 * i + j;
      Curve Loop(p) = {100 + p, 206 + p, -(101 + p), -(200 + p)};
      Plane Surface(p) = {p};
      Transfinite Surface{p};
      Recombine Surface{p};
      blocks() += p;
    EndIf
  EndFor
EndFor

Physical Surface("body") = {blocks()};
Physical Curve("anchors") = {101, 106, 125, 130};
Physical Curve("left") = {215};
Physical Curve("right") = {221};
Physical Curve("bottom") = {114};
Physical Curve("top") = {117};
