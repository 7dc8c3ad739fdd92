"""The data that the stages hand to one another. The building model is offered here."""

from .buildings import (
    LOD0,
    LOD3,
    LOD12,
    LOD13,
    LOD22,
    OPENINGS,
    Building,
    CityModel,
    Part,
    Solid,
    Status,
    Surface,
    SurfaceType,
)

__all__ = [
    "LOD0",
    "LOD3",
    "LOD12",
    "LOD13",
    "LOD22",
    "OPENINGS",
    "Building",
    "CityModel",
    "Part",
    "Solid",
    "Status",
    "Surface",
    "SurfaceType",
]
