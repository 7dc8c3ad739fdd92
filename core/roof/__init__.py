"""From the points of one building to its roof planes, roof plan and solid."""
