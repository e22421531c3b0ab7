// An eighth of a round piezoelectric ultrasonic transducer: aluminium nitride on silicon. Lengths in micrometres.
// The top electrode covers the middle, where the plate curves one way. A case changes the constants with [mesh] parameters.
DefineConstant[
  radius = 100,
  electrode = 70,     // the radius of the top electrode
  silicon = 3,        // its thickness
  film = 1,           // the thickness of the aluminium nitride
  refine = 1          // multiplies the number of cells along the radius and around the axis
];
top = silicon + film; s = Sqrt(0.5);
Mesh.ElementOrder = 2;  // so that the cells follow the circles

// A kite of cells in the middle, and then rings, which get narrow towards the electrode's edge and towards the rim.
radii() = {electrode / 3, electrode - 5 * film, electrode - film, electrode, electrode + film, electrode + 5 * film,
           radius - 3 * top, radius - top / 2, radius};
rings() = {2, 4, 1, 1, 1, 1, 2, 2, 2};

Point(1) = {0, 0, 0};
Point(2) = {1.1 * radii(0) * Cos(Pi / 8), 1.1 * radii(0) * Sin(Pi / 8), 0};
For i In {0:#radii() - 1}
  Point(100 + i) = {radii(i), 0, 0};
  Point(200 + i) = {s * radii(i), s * radii(i), 0};
  If (i == 0)
    Line(100) = {1, 100}; Line(200) = {1, 200}; Line(1) = {100, 2}; Line(2) = {2, 200};
    Transfinite Curve{1, 2} = 2 * refine + 1;
    Curve Loop(1) = {100, 1, 2, -200}; Plane Surface(1) = {1}; Transfinite Surface{1};
    inner() = {-2, -1};
  Else
    Line(100 + i) = {99 + i, 100 + i}; Line(200 + i) = {199 + i, 200 + i}; Circle(300 + i) = {100 + i, 1, 200 + i};
    Transfinite Curve{300 + i} = 4 * refine + 1;
    Curve Loop(i + 1) = {100 + i, 300 + i, -(200 + i), inner()}; Plane Surface(i + 1) = {i + 1};
    Transfinite Surface{i + 1} = {99 + i, 100 + i, 200 + i, 199 + i};
    inner() = {-(300 + i)};
  EndIf
  Transfinite Curve{100 + i, 200 + i} = refine * rings(i) + 1;
EndFor
Recombine Surface{:};

lower() = {}; upper() = {}; covered() = {}; cuts() = {};
For i In {0:#radii() - 1}
  first() = Extrude{0, 0, silicon}{Surface{i + 1}; Layers{1}; Recombine;};
  second() = Extrude{0, 0, film}{Surface{first(0)}; Layers{1}; Recombine;};
  lower() += first(1); upper() += second(1);
  If (radii(i) <= electrode)
    covered() += second(0);
  EndIf
  // Each extrusion lists its sides in the order of the loop.
  other = (i == 0) ? 5 : 4;
  cuts() += {first(2), first(other), second(2), second(other)};
EndFor

Physical Volume("silicon") = lower();
Physical Volume("film") = upper();
Physical Surface("electrode") = covered();
Physical Surface("cuts") = cuts();
Physical Surface("rim") = {first(3), second(3)};
