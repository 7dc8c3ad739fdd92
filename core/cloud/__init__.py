"""Finding and reading point clouds, and picking the points of each building."""
