// The notched square, refined along the crack from the tip of the notch towards the lower right.
//   gmsh specimen.geo -2 -o fine_mesh.inp
//   gmsh specimen.geo -2 -setnumber band 1.55 -setnumber far 7 -o coarse_mesh.inp
DefineConstant[band = 0.52, far = 3.2];

Point(1) = {0, 0, 0};       Point(2) = {100, 0, 0};      Point(3) = {100, 100, 0};
Point(4) = {0, 100, 0};     Point(5) = {0, 50.5, 0};     Point(6) = {49.5, 50.5, 0};
Point(7) = {50, 50, 0};     Point(8) = {49.5, 49.5, 0};  Point(9) = {0, 49.5, 0};
For i In {1:9}
  Line(i) = {i, i % 9 + 1};
EndFor
Curve Loop(1) = {1:9};
Plane Surface(1) = {1};
Physical Surface("Plate") = {1};

// The distance from the expected crack, which is no part of the body.
Point(10) = {52, 47, 0};  Point(11) = {84, 6, 0};
Line(10) = {10, 11};
Field[1] = Distance;
Field[1].CurvesList = {10};
Field[1].Sampling = 200;
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = band;
Field[2].SizeMax = far;
Field[2].DistMin = 12;
Field[2].DistMax = 32;
Background Field = 2;

Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.RecombineAll = 1;
Mesh.Smoothing = 5;
