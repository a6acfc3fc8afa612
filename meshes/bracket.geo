// The solid of bracket.step, in millimeters: a 40 by 20 by 8 plate with a bore of radius 4.
SetFactory("OpenCASCADE");

Box(1) = {0, 0, 0, 40, 20, 8};
Cylinder(2) = {28, 10, -1, 0, 0, 10, 4};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

e = 1e-3;
Physical Volume("bracket") = {3};
Physical Surface("mount") = Surface In BoundingBox{-e, -e, -e, e, 20 + e, 8 + e};
Physical Surface("bore") = Surface In BoundingBox{24 - e, 6 - e, -e, 32 + e, 14 + e, 8 + e};

Mesh.MeshSizeMax = 1.5;
