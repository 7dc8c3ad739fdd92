"""Tells what is on a server or in a database from its name alone, without a connection."""

from __future__ import annotations

import os
import re
from pathlib import Path

# A `Path` makes one slash of two, and on Windows a backslash.
ADDRESS = re.compile(r"(?:^|[^a-z])(https?|ftps?|s3|gs|az|abfss?|postgres(?:ql)?)(?::[/\\]+|%3a)")
CLOUD_STORAGE = re.compile(r"[/\\]vsi(curl|s3|gs|az|adls|oss|swift|hdfs|webhdfs)[/\\?_]")
CONNECTION = re.compile(
    r"^(pg|wms|wmts|wcs|wfs|oci|mssql|georaster):|(^|[ &])(dbname|service|url)="
)


def is_remote(source: str | Path) -> bool:
    """Whether it is an address or a connection, and no file that only looks like one.

    >>> [is_remote(each) for each in ("/vsis3/tiles/a.laz", "PG:dbname=gis", "C:/http/a.laz")]
    [True, True, False]
    """
    text = str(source).lower()
    is_named_so = any(each.search(text) for each in (ADDRESS, CLOUD_STORAGE, CONNECTION))
    return is_named_so and not os.path.exists(source)


def without_secrets(source: str | Path) -> str:
    """What a message may show of a remote source: no user, password or token.

    >>> without_secrets("https://ann:word@localhost/a.laz?key=1"), without_secrets("PG:user=ann")
    ('https://localhost/a.laz', 'PG:…')
    """
    text = str(source).replace("\\", "/")
    if found := re.search(r"([a-z][a-z0-9]*):/+(?:[^/]*@)?([^?#&'\"\s]*)", text, re.IGNORECASE):
        return f"{found[1]}://{found[2]}"
    return re.sub(r"(?s)[\w ]*=.*", "…", text)
