// A straight rod along x that is clamped at x = 0, in 2D or 3D, on a grid of bricks or simplices. Micrometres.
DefineConstant[dimension = 3, length = 400, height = 2, width = 6, along = 4, up = 1, across = 1, bricks = 0];
Point(1) = {0, 0, 0};
edge() = Extrude{0, height, 0}{Point{1}; Layers{up};};
If (dimension == 2)
  If (bricks)
    body() = Extrude{length, 0, 0}{Curve{edge(1)}; Layers{along}; Recombine;};
  Else
    body() = Extrude{length, 0, 0}{Curve{edge(1)}; Layers{along};};
  EndIf
  Physical Surface("rod") = {body(1)};
  Physical Curve("root") = {edge(1)};
Else
  If (bricks)
    face() = Extrude{0, 0, width}{Curve{edge(1)}; Layers{across}; Recombine;};
    body() = Extrude{length, 0, 0}{Surface{face(1)}; Layers{along}; Recombine;};
  Else
    face() = Extrude{0, 0, width}{Curve{edge(1)}; Layers{across};};
    body() = Extrude{length, 0, 0}{Surface{face(1)}; Layers{along};};
  EndIf
  Physical Volume("rod") = {body(1)};
  Physical Surface("root") = {face(1)};
EndIf
