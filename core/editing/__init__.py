"""What the review panel shows of one building, and the fixes that it makes, without any Qt."""
