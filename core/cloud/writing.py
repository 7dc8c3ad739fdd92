"""Writes a survey's points to one file with new classes, and all else as it was."""

from __future__ import annotations

import copy
from contextlib import suppress
from pathlib import Path

import laspy
import lazrs
import numpy as np

from ..crs import CRS, epsg_code, standard
from ..errors import RoofsmithError, as_os_errors
from ..feedback import Feedback, stop_if_cancelled
from ..formats.provenance import version
from .nodata import is_marker
from .points import Codes
from .raster import RasterFile
from .survey import Survey

FORMATS = (0, 1, 2, 3, 6, 7, 8)  # those without waveforms, whose packets lie outside the points
OURS, LARGEST_RECORD = "Roofsmith", 65_535  # the owner of our record in the header, and its bytes
SCAN_ANGLE_UNIT = 0.006  # degrees, in formats 6 to 10


@as_os_errors(lazrs.LazrsError)  # which it raises for a full disk
def write_classified(
    survey: Survey, classes: Codes, path: Path, feedback: Feedback, origin: str = ""
) -> None:
    """`classes` has a code for each point of each tile in turn. `origin` goes into the header."""
    header, done = _header(survey), 0
    header.vlrs.append(laspy.VLR(OURS, 1, "What made this file", origin.encode()[:LARGEST_RECORD]))
    with laspy.open(
        path,
        "w",
        header=header,
        do_compress=path.suffix.lower() != ".las",
        laz_backend=laspy.LazBackend.Lazrs,
    ) as writer:
        for tile in survey.tiles:
            for chunk, xyz in tile.chunks():
                stop_if_cancelled(feedback)
                record = laspy.ScaleAwarePointRecord.zeros(len(chunk), header=header)
                _copy(chunk, record)
                try:
                    record.x, record.y, record.z = xyz.T
                except OverflowError as error:
                    raise RoofsmithError(
                        f"{tile.file.path} lies too far from the other tiles to share a file with "
                        "them. Classify it on its own."
                    ) from error
                record.classification = classes[done : done + len(chunk)]
                if isinstance(tile.file, RasterFile):  # a cell without data is no point
                    record = record[~is_marker(np.asarray(chunk.z))]
                writer.write_points(record)
                done += len(chunk)
        if header.evlrs:
            writer.write_evlrs(header.evlrs)


def _copy(source: laspy.ScaleAwarePointRecord, target: laspy.ScaleAwarePointRecord) -> None:
    if source.point_format == target.point_format:
        target.array[:] = source.array
        return
    wanted = set(target.point_format.dimension_names)
    for name in wanted & set(source.point_format.dimension_names):
        target[name] = np.asarray(source[name])
    if source.point_format.id < 6 <= target.point_format.id:
        target.scan_angle = np.rint(np.asarray(source.scan_angle_rank) / SCAN_ANGLE_UNIT)


def _header(survey: Survey) -> laspy.LasHeader:
    """The first tile's header, widened to hold the attributes and precision of all the tiles."""
    headers = [tile.file.header for tile in survey.tiles]
    first, source = survey.tiles[0].file, headers[0]
    point_format = laspy.PointFormat(_common_format({header.point_format.id for header in headers}))
    extras = {
        each.name: each for header in headers[::-1] for each in header.point_format.extra_dimensions
    }
    point_format.dimensions.extend(extras.values())

    has_new_crs = survey.crs is not None and survey.crs != (first.crs and standard(first.crs))
    minor = max(2, *(header.version.minor for header in headers))
    header = laspy.LasHeader(version=f"1.{minor}", point_format=point_format)
    header.global_encoding = copy.copy(source.global_encoding)
    header.file_source_id, header.system_identifier = (
        source.file_source_id,
        source.system_identifier,
    )
    header.generating_software = f"Roofsmith {version()}"

    def is_kept(record: laspy.VLR) -> bool:
        stale = {"copc", "laszip encoded", "LASindex", "LAStools", OURS} | (
            {"LASF_Projection", "liblas"} if has_new_crs else set()
        )
        return record.user_id not in stale and (record.user_id, record.record_id) != (
            "LASF_Spec",
            4,
        )

    header.vlrs.extend(filter(is_kept, source.vlrs))
    header.evlrs = laspy.vlrs.vlrlist.VLRList(filter(is_kept, source.evlrs or ()))
    if survey.crs and has_new_crs:
        _set_crs(header, survey.crs)
    header.scales, header.offsets = (
        np.min([each.scales for each in headers], axis=0),
        source.offsets,
    )
    if any(tile.to_survey.moves for tile in survey.tiles):
        header.scales, header.offsets = np.full(3, 0.001), np.append(np.floor(survey.bounds[:2]), 0)
    return header


def _common_format(ids: set[int]) -> int:
    if len(ids) == 1:
        return next(iter(ids))
    names = {name for each in ids for name in laspy.PointFormat(each).dimension_names}
    needed = names & {"gps_time", "red", "nir", "scan_angle"}
    return next(each for each in FORMATS if needed <= set(laspy.PointFormat(each).dimension_names))


def _set_crs(header: laspy.LasHeader, crs: CRS) -> None:
    """As a GeoTIFF key where an old format can hold it so, which takes a code, and else as WKT."""
    if header.point_format.id < 6 and len(crs.axis_info) == 2 and epsg_code(crs):
        with suppress(RuntimeError, TypeError, UnicodeError):
            header.add_crs(crs)
            if header.global_encoding.wkt:  # laspy 2.5.0 turns the flag over to clear it
                header.global_encoding.wkt = False
            return
    header.version = laspy.header.Version(1, 4)
    header.add_crs(crs, keep_compatibility=False)
