"""The small picture of a building's residuals that the review panel shows: a PNG in Base64."""

from __future__ import annotations

import base64
import struct
import zlib

import numpy as np

from .evidence import CELL
from .residuals import Comparison

PICTURE = 64  # pixels at most
SATURATED = 1.0  # m


def picture_of(seen: Comparison) -> str:
    """Blue to red under the model; beside it, light grey for ground and dark for the rest."""
    xy = seen.xyz[:, :2] - seen.xyz[:, :2].min(axis=0)
    column, row = (xy / max(1.2 * CELL, xy.max() / (PICTURE - 1))).astype(int).T
    shade = np.rint(np.clip(seen.residual / SATURATED, -1, 1) * 5).astype(int) + 8
    pixels = np.zeros(
        (row.max() + 1, column.max() + 2), np.uint8
    )  # each row starts with a filter byte
    pixels[row.max() - row, column + 1] = np.where(
        seen.facet >= 0, shade, np.where(seen.is_low, 1, 2)
    )
    ramp = [
        [
            np.interp(k, [0, 5, 10], ends)
            for ends in ([33, 255, 190], [102, 250, 24], [172, 225, 43])
        ]
        for k in range(11)
    ]
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", pixels.shape[1] - 1, len(pixels), 8, 3, 0, 0, 0),
        b"PLTE": np.array([[235] * 3, [205] * 3, [130] * 3, *ramp], np.uint8).tobytes(),
        b"IDAT": zlib.compress(pixels.tobytes()),
        b"IEND": b"",
    }
    body = b"".join(
        struct.pack(">I", len(d)) + k + d + struct.pack(">I", zlib.crc32(k + d))
        for k, d in chunks.items()
    )
    return base64.b64encode(b"\x89PNG\r\n\x1a\n" + body).decode()
