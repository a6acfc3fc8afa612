// A 2 by 1 plate with a round inclusion, for a density that differs from group to group.
SetFactory("OpenCASCADE");

Rectangle(1) = {0, 0, 0, 2, 1};
Disk(2) = {0.6, 0.5, 0, 0.3};
BooleanFragments{Surface{1}; Delete;}{Surface{2}; Delete;}

e = 1e-3;
Physical Surface("matrix", 1) = {3};
Physical Surface("inclusion", 2) = {2};
Physical Curve("left", 11) = Curve In BoundingBox{-e, -e, -e, e, 1 + e, e};
Physical Curve("right", 12) = Curve In BoundingBox{2 - e, -e, -e, 2 + e, 1 + e, e};

Mesh.MeshSizeMax = 0.05;
