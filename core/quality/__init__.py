"""How sound a solid is, and how well it fits its points."""
