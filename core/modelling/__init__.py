"""From the points of one footprint to its building: candidates, valid solids and a record."""
