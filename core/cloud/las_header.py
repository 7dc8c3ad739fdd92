"""The header of a LAS or LAZ file, read with laspy once its sizes are known to fit the file."""

from __future__ import annotations

import os
import struct
from typing import BinaryIO

import laspy
import numpy as np

from .file import MAX_COORDINATE

VLR_HEAD, EVLR_HEAD = 54, 60  # bytes
MAX_RECORDS = 100_000  # variable-length records, of either kind
MAX_RECORD_BYTES = 100_000_000  # of all of either kind; only waveforms are larger


def read_header(file: BinaryIO) -> laspy.LasHeader:
    """Without its extended records. Damage raises ValueError, or an error of laspy's."""
    start = file.read(111)
    if len(start) < 111 or not start.startswith(b"LASF"):
        raise ValueError("it has no LAS header" if start else "it is empty")
    offset, records, legacy_count = struct.unpack_from("<II3xI", start, 96)
    if offset > min(_size(file), MAX_RECORD_BYTES) or records > min(
        offset // VLR_HEAD, MAX_RECORDS
    ):
        raise ValueError("its header claims more room than there is")
    file.seek(0)
    header = laspy.LasHeader.read_from(file)
    reach = np.abs([*header.scales * 1e6, *header.offsets])
    if not (header.scales.all() and (reach <= MAX_COORDINATE).all()):
        raise ValueError("its scale or offset is impossible")
    header.point_count = header.point_count or legacy_count
    return header


def read_extended_records(file: BinaryIO, header: laspy.LasHeader) -> laspy.vlrs.vlrlist.VLRList:
    """Those that are whole, less waveforms. The points are of use without the others."""
    found, room, size = laspy.vlrs.vlrlist.VLRList(), MAX_RECORD_BYTES, _size(file)
    at = header.start_of_first_evlr
    for _ in range(min(header.number_of_evlrs, MAX_RECORDS)):
        if not header.offset_to_point_data <= at <= size - EVLR_HEAD:
            break
        file.seek(at)
        length = EVLR_HEAD + struct.unpack("<20xQ", file.read(28))[0]
        if length <= min(room, size - at):
            file.seek(at)
            found.extend(laspy.vlrs.vlrlist.VLRList.read_from(file, 1, extended=True))
            room -= length
        at += length
    return found


def room_for_points(file: BinaryIO, header: laspy.LasHeader) -> int:
    """How many uncompressed points fit before the file's end, or before what follows them."""
    start = header.offset_to_point_data
    later = [header.start_of_first_evlr] if header.number_of_evlrs else []
    later.append(header.start_of_waveform_data_packet_record)
    end = _size(file)
    if not header.point_count:
        end = min([end, *(place for place in later if place >= start)])
    return (end - start) // header.point_format.size


def _size(file: BinaryIO) -> int:
    return os.fstat(file.fileno()).st_size
