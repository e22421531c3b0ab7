// A shallow arch on two thin necks, which act almost as hinges. Lengths are in micrometres.
DefineConstant[ rise = 8.4, span = 400, thick = 2, neck = 0.8, stub = 4, cells = 20 ];

stations[] = {0, stub};
For k In {1 : cells}
  stations[] += stub + (span - 2 * stub) * k / cells;
EndFor
stations[] += span;
last = #stations[] - 1;

For k In {0 : last}
  height = (k == 0 || k == last) ? neck : ((k == 1 || k == last - 1) ? neck : thick);
  middle = rise * Sin(Pi * stations[k] / span);
  Point(100 + k) = {stations[k], middle - height / 2, 0};
  Point(200 + k) = {stations[k], middle + height / 2, 0};
  Line(300 + k) = {100 + k, 200 + k};
EndFor
For k In {0 : last - 1}
  Line(100 + k) = {100 + k, 101 + k};
  Line(200 + k) = {200 + k, 201 + k};
  Curve Loop(1 + k) = {100 + k, 301 + k, -(200 + k), -(300 + k)};
  Plane Surface(1 + k) = {1 + k};
EndFor
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};

Physical Surface("arch") = {1 : last};
Physical Curve("anchors") = {300, 300 + last};
