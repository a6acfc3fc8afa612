// A saddle with a round window: the graph of z = (x^2 - y^2) / 2 over the unit disk.
SetFactory("OpenCASCADE");

// Four parabolas bound the patch, which is then trimmed by two cylinders.
Point(1) = {-1.2, -1.2, 0};
Point(2) = {0, -1.2, -1.44};
Point(3) = {1.2, -1.2, 0};
Point(4) = {-1.2, 0, 1.44};
Point(5) = {-1.2, 1.2, 0};
Bezier(1) = {1, 2, 3};
Bezier(2) = {1, 4, 5};
Point(6) = {0, 1.2, -1.44};
Point(7) = {1.2, 1.2, 0};
Point(8) = {1.2, 0, 1.44};
Bezier(3) = {5, 6, 7};
Bezier(4) = {3, 8, 7};
Curve Loop(1) = {1, 4, -3, -2};
Bezier Surface(1) = {1};

Cylinder(1) = {0, 0, -1, 0, 0, 2, 1};
Cylinder(2) = {-0.4, -0.3, -1, 0, 0, 2, 0.18};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
saddle() = BooleanIntersection{Surface{1}; Delete;}{Volume{3}; Delete;};

window() = Curve In BoundingBox{-0.7, -0.6, -1, -0.1, 0, 1};
rim() = Abs(Boundary{Surface{saddle()};});
rim() -= window();

Physical Surface("saddle") = saddle();
Physical Curve("rim") = rim();
Physical Curve("window") = window();

Mesh.MeshSizeMax = 0.02;
