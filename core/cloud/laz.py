"""Decompresses LAZ with lazrs, after checking the sizes that it would trust.

lazrs allocates whatever a damaged size asks for, and a failure to do so ends the whole process.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from typing import IO, BinaryIO, NamedTuple

import laspy
import lazrs
from laspy import ScaleAwarePointRecord as Record

from .file import run_of

POINTWISE = 1  # LASzip's first compressor, from before there were chunks
VARIABLE = 0xFFFFFFFF  # the chunk size of COPC
MAX_CHUNK_BYTES = 500_000_000  # unpacked, for a chunk of variable size; COPC's have a few million
EXTRA_BYTES = 14  # the item that has a layer for each of its bytes
LAYERS = {10: 9, 11: 1, 12: 2, 13: 1}  # of the other items of point formats 6 to 10
# By its `identity`, the plain records from the start of a file, which another process may add to.
UNPACKED: dict[tuple[int, ...], IO[bytes]] = {}


def identity(status: os.stat_result) -> tuple[int, ...]:
    """What tells a file from all others, and from itself once it has changed."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


class Chunk(NamedTuple):
    first: int
    points: int
    offset: int
    size: int


class Laz:
    """The compressed points of an open file. Damage raises ValueError."""

    def __init__(self, file: BinaryIO, header: laspy.LasHeader) -> None:
        self._file, self._header = file, header
        status = os.fstat(file.fileno())
        self._size, self._unpacked = status.st_size, UNPACKED.get(identity(status))
        data = bytearray(header.vlrs[header.vlrs.index("LasZipVlr")].record_data)
        compressor, self._chunk_size = struct.unpack_from("<H10xI", data)
        if compressor == POINTWISE:  # it states no chunk size, and lazrs panics without one
            struct.pack_into("<I", data, 12, VARIABLE - 1)
        self._vlr = bytes(data)
        if lazrs.LazVlr(self._vlr).item_size() != header.point_format.size:
            raise ValueError("its compressed points have another size than its header says")
        self._chunks = [] if compressor == POINTWISE else self._table()
        items = struct.iter_unpack("<HH2x", self._vlr[34:])
        self._layers = sum(n if kind == EXTRA_BYTES else LAYERS.get(kind, 0) for kind, n in items)
        if self._layers and not self._chunks:
            raise ValueError("it has no table of chunks")

    @property
    def can_seek(self) -> bool:
        return bool(self._chunks)

    @property
    def has_equal_chunks(self) -> bool:
        return self.can_seek and self._chunk_size not in (0, VARIABLE)

    @property
    def capacity(self) -> int | None:
        """The most points that it can hold, if its table of chunks tells."""
        return sum(chunk.points for chunk in self._chunks) if self._chunks else None

    def read(self, first: int, end: int, step: int) -> Iterator[Record]:
        """The points from `first` up to `end`, at most `step` at a time."""
        chunks = [each for each in self._chunks if first - each.points < each.first < end]
        for chunk in chunks if self._layers else ():
            self._check_layers(chunk, end)
        start = chunks[0].first if chunks else 0
        if chunks and not self.has_equal_chunks:
            records = self._by_chunks(chunks, step)
        else:
            records = self._in_sequence(start, end, step)
        return run_of(records, first - start, end - start)

    def _in_sequence(self, start: int, end: int, step: int) -> Iterator[Record]:
        size, decompressor = self._header.point_format.size, None
        for at in range(start, end, step):
            data = bytearray(min(step, end - at) * size)
            if decompressor or not self._take_unpacked(data, at * size):
                decompressor = decompressor or self._decompressor(at)
                decompressor.decompress_many(data)
            yield record_of(data, self._header)

    def _take_unpacked(self, data: bytearray, offset: int) -> bool:
        """Whether the data could be filled with records that were unpacked ahead."""
        copy = self._unpacked
        return copy is not None and os.preadv(copy.fileno(), [data], offset) == len(data)

    def _decompressor(self, first: int) -> lazrs.LasZipDecompressor:
        """One that stands at a point. Lazrs is trusted to find only the start of a chunk."""
        self._file.seek(self._header.offset_to_point_data)
        decompressor = lazrs.LasZipDecompressor(self._file, self._vlr)
        if first:
            passed = first % self._chunk_size
            decompressor.seek(first - passed)
            decompressor.decompress_many(bytearray(passed * self._header.point_format.size))
        return decompressor

    def _by_chunks(self, chunks: list[Chunk], step: int) -> Iterator[Record]:
        """Among chunks of variable size, lazrs's own seek lands on the wrong point."""
        for chunk in chunks:
            if (size := chunk.points * self._header.point_format.size) > MAX_CHUNK_BYTES:
                raise ValueError(f"one of its chunks claims {chunk.points:,} points")
            self._file.seek(chunk.offset)
            packed, data = self._file.read(chunk.size), bytearray(size)
            table = [(chunk.points, chunk.size)]
            lazrs.decompress_points_with_chunk_table(packed, self._vlr, data, table)
            record = record_of(data, self._header)
            yield from (record[at : at + step] for at in range(0, chunk.points, step))

    def _table(self) -> list[Chunk]:
        """Empty if the writer stopped before it wrote one."""
        start = self._header.offset_to_point_data
        (place,) = self._unpack("<q", start)
        if place == -1:  # a writer that could not seek put it last
            (place,) = self._unpack("<q", self._size - 8)
        if place in (-1, 0, start):
            return []
        if not start < place <= self._size - 8:
            raise ValueError("it ends before its table of chunks")
        if self._unpack("<4xI", place)[0] > (place - start) // self._header.point_format.size + 1:
            raise ValueError("it claims more chunks than it has room for")
        self._file.seek(start)
        chunks, first, offset = [], 0, start + 8
        for points, size in lazrs.read_chunk_table(self._file, lazrs.LazVlr(self._vlr)):
            chunks.append(Chunk(first, points, offset, size))
            first, offset = first + points, offset + size
        if offset > place:
            raise ValueError("its chunks claim more bytes than it has")
        return [chunk for chunk in chunks if chunk.points]

    def _check_layers(self, chunk: Chunk, end: int) -> None:
        """A chunk starts with one plain point, a count, and the size of each layer."""
        plain, layout = self._header.point_format.size, f"<{1 + self._layers}I"
        held, *sizes = self._unpack(layout, chunk.offset + plain)
        if plain + struct.calcsize(layout) + sum(sizes) != chunk.size:
            raise ValueError(f"the sizes in its chunk at byte {chunk.offset:,} do not add up")
        if not min(chunk.points, end - chunk.first) <= held <= chunk.points:
            raise ValueError(f"its chunk at byte {chunk.offset:,} has the wrong number of points")

    def _unpack(self, layout: str, offset: int) -> tuple[int, ...]:
        self._file.seek(offset)
        return struct.unpack(layout, self._file.read(struct.calcsize(layout)))


def record_of(data: bytearray, header: laspy.LasHeader) -> Record:
    array = laspy.PackedPointRecord.from_buffer(data, header.point_format).array
    return Record(array, header.point_format, header.scales, header.offsets)
