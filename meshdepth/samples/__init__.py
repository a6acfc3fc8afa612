"""Depth of data: graphs, point clouds and the scikit-learn estimator."""
