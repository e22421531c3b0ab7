// Half of a silicon cantilever under a film of zinc oxide, with the sloping root that a wet etch leaves. In micrometres.
// The wafer's thickness and the length of the frame are our guess.
DefineConstant[wafer = 380, frame = 800];
length = 7000; halfWidth = 2500; silicon = 124.5; film = 7.75;
slope = (wafer - silicon) / Sqrt(2);

// The section has three stretches along x: the frame, the slope and the lever. Each has two layers.
x[] = {-slope - frame, -slope, 0, length};
bottom[] = {-wafer, -wafer, -silicon, -silicon};
For i In {0:3}
  Point(1 + i) = {x[i], 0, bottom[i]}; Point(11 + i) = {x[i], 0, 0}; Point(21 + i) = {x[i], 0, film};
  Line(31 + i) = {1 + i, 11 + i}; Line(41 + i) = {11 + i, 21 + i};
EndFor
For i In {0:2}
  Line(1 + i) = {1 + i, 2 + i}; Line(11 + i) = {11 + i, 12 + i}; Line(21 + i) = {21 + i, 22 + i};
  Curve Loop(1 + i) = {1 + i, 32 + i, -(11 + i), -(31 + i)}; Plane Surface(1 + i) = {1 + i};
  Curve Loop(11 + i) = {11 + i, 42 + i, -(21 + i), -(41 + i)}; Plane Surface(11 + i) = {11 + i};
EndFor
Transfinite Curve{1, 11, 21} = 4; Transfinite Curve{2, 12, 22} = 5 Using Progression 0.6;
Transfinite Curve{3, 13, 23} = 19 Using Progression 1.25;
Transfinite Curve{31:34} = 3; Transfinite Curve{41:44} = 2;
Transfinite Surface{:}; Recombine Surface{:};
Extrude{0, halfWidth, 0}{Surface{1:3, 11:13}; Layers{{3, 2, 2}, {0.6, 0.9, 1}}; Recombine;}

e = 1e-3; far = 1e5;
Physical Volume("silicon") = Volume In BoundingBox{-far, -far, -far, far, far, e};
Physical Volume("film") = Volume In BoundingBox{-far, -far, -e, far, far, far};
Physical Surface("base") = Surface In BoundingBox{-far, -far, -far, far, far, -wafer + e};
Physical Surface("middle") = Surface In BoundingBox{-far, -e, -far, far, e, far};
Physical Surface("top") = Surface In BoundingBox{-e, -far, film - e, far, far, far};
