// A wedge of a disk on a stem. Its faces are planes of symmetry, so its low modes are those that are the same all round.
// In micrometres.
SetFactory("OpenCASCADE");
angle = Pi / 18;
Cylinder(1) = {0, 0, 0.5, 0, 0, 2, 10, angle};
Cylinder(2) = {0, 0, 0, 0, 0, 0.5, 1, angle};
BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

e = 1e-3; far = 100;
Physical Volume("disk") = {3};
Physical Surface("foot") = Surface In BoundingBox{-far, -far, -e, far, far, e};
Physical Surface("first face") = Surface In BoundingBox{-far, -e, -far, far, e, far};
// The second face is the only other one that reaches from the foot to the top.
second() = Surface{:};
second() -= Surface In BoundingBox{-far, -e, -far, far, e, far};
second() -= Surface In BoundingBox{-far, -far, 0.5 - e, far, far, far};
second() -= Surface In BoundingBox{-far, -far, -far, far, far, 0.5 + e};
Physical Surface("second face") = second();
MeshSize{Point{:}} = 0.5;
MeshSize{Point In BoundingBox{-e, -e, -e, 1 + e, 1, 0.5 + e}} = 0.08;
Mesh.ElementOrder = 2;
