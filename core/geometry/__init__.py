"""Array idioms, boxes, directions and neighbourhoods, which know nothing of buildings."""
