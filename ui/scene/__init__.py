"""Show in 3D: the layers, a terrain for them, and the view."""
