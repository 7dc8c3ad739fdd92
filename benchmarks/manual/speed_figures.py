"""The manual's figures of the timed benchmarks."""

from __future__ import annotations

from statistics import median
from typing import Any

from .wording import Figure, Results, cells, duration, span, table

COUNTRY = 10_000_000  # buildings


def roofer_table(found: Results) -> str:
    jobs = {
        "delft on 1": "Delft, with footprints",
        "delft on 2": "The same",
        "delft_10 on 2": "Ten times Delft, with footprints",
        "delft_bare on 1": "Delft from the bare cloud, against roofer's run with footprints",
        "uav_zurich on 1": "uav_zurich, a dense drone cloud without classes; one run",
    }
    rows = []
    for job, words in jobs.items():
        own, (name, workers) = found[job], job.split(" on ")
        ratio, memory = "", ""
        if name != "uav_zurich":
            ratio, memory = f"{own['ratio']:.2f}", f"{own['roofer']['mib']:.0f}"
        rows.append(
            [
                words,
                f"`{name}`",
                workers,
                ratio,
                duration(own["seconds"]),
                f"{own['mib']:.0f}",
                memory,
            ]
        )
    header = "Job", "`speed.py`", "Workers", "Time, where roofer takes 1", "Seconds", "MiB"
    return table([*header, "roofer's MiB"], rows)


def headline_time(found: Results) -> str:
    return f"{found['delft on 2']['ratio']:.2f}"


def headline_tenfold(found: Results) -> str:
    return f"{found['delft_10 on 2']['ratio']:.2f}"


def _growth(once: dict[str, Any], tenfold: dict[str, Any]) -> str:
    """The cells of a row of *Larger jobs*."""
    return cells(
        f"{once['buildings']:,}, {tenfold['buildings']:,}",
        ", ".join(f"{1000 * own['seconds'] / own['buildings']:.0f}" for own in (once, tenfold)),
        f"{tenfold['seconds'] / once['seconds']:.1f}",
        f"{once['mib']:.0f}, {tenfold['mib']:.0f}",
    )


def growth_with_footprints(found: Results) -> str:
    return _growth(found["delft on 2"], found["delft_10 on 2"])


def growth_classified(found: Results) -> str:
    return _growth(found["classified_1"], found["classified_10"])


def growth_unclassified(found: Results) -> str:
    return _growth(found["unclassified_1"], found["unclassified_10"])


def growth_dsm(found: Results) -> str:
    return _growth(found["dsm_1"], found["dsm_10"])


def country(found: Results) -> str:
    own = found["delft_10 on 2"]
    seconds = 2 * own["seconds"] / own["buildings"]
    hours = COUNTRY * seconds / 3600
    return (
        f"{1000 * seconds:.0f} ms\nof one core, so ten million take {hours:.0f} core-hours: "
        f"{hours / 2:.0f} hours on two cores, or about {hours / 16:.0f} hours on 16"
    )


def through_processing(found: Results) -> str:
    command, processing = found["command_line"], found["processing"]
    return (
        f"{processing['ratio']:.2f} times as long as on the command line, "
        f"{duration(processing['seconds'])} s against {duration(command['seconds'])} s"
    )


def cancelling(found: Results) -> str:
    return f"{found['cancelling']['seconds']:.2f} s"


def points_table(found: Results) -> str:
    sizes = {
        10: "Under 100",
        100: "To 1,000",
        1000: "To 10,000",
        10_000: "To 100,000",
        100_000: "delft_tower",
    }
    costs = (f"{found[f'from_{size}_points']['microseconds']:.0f}" for size in sizes)
    return table(["Points of a building", *sizes.values()], [["µs a point", *costs]])


def extraction_rates(found: Results) -> str:
    rates = {
        name: f"{round(own['points'] / own['seconds'], -3):,.0f}" for name, own in found.items()
    }
    small, large = found["town"], found["tenfold_town"]
    return (
        f"{rates['delft']} points a second on Delft; {rates['town']} and {rates['tenfold_town']} "
        f"on simulated towns of {small['points'] / 1e6:.1f} and {large['points'] / 1e6:.1f} "
        f"million, so the larger takes {large['seconds'] / small['seconds']:.1f} times as long"
    )


def lod3_ratio(found: Results) -> str:
    return span((own["ratio"] for own in found.values()), 1)


def classifying_time(found: Results) -> str:
    own = found["classifyerrors"]
    return f"{duration(own['seconds'])} s and {own['mib']:.0f} MiB"


def validating_time(found: Results) -> str:
    return f"{duration(found['validate']['seconds'])} s"


def _median_and_longest(times: list[float]) -> str:
    values = [median(times), max(times)] if len(times) > 1 else times
    return ", ".join(f"{each:.{2 if each < 1 else 1}f}" for each in values)


def panel_table(found: Results) -> str:
    layers = {
        "delft": "Delft",
        "large": "16,000 buildings",
        "temporary": "The same, in temporary layers",
        "drone": "uav_zurich: whole blocks, dense and without classes",
        "tower": "delft_tower: 150,000 points",
    }
    actions = {
        "approve, next": "Next",
        "next, without a pause": "Next, without looking",
        "split": "Splitting a face",
        "another roof": "Another roof",
    }
    rows = []
    for name, words in layers.items():
        own = found[name]
        times = (_median_and_longest(own.get(action, [])) for action in actions)
        rows.append([words, duration(own["opening"]), *times, f"{own['pause']:.2f}"])
    return table(["Layer", "First building", *actions.values(), "Pause"], rows)


def sharing_table(found: Results) -> str:
    rows = []
    for name, words in (("tileset.json", "3D Tiles"), ("town.glb", "glTF"), ("town.dxf", "DXF")):
        own = found[name]
        size = f"{own['mb']:.0f} MB"
        if tiles := own["files"] - 1:
            size += f" in {tiles} tiles, the largest {own['largest_mb']:.1f} MB"
        rows.append([words, f"{own['seconds']:.0f} s", f"{own['mib']:.0f} MiB", size])
    return table([f"{own['buildings']:,} buildings", "Processor time", "Peak memory", "Size"], rows)


def memory_before_writing(found: Results) -> str:
    return f"{max(own['mib_before'] for own in found.values()):.0f} MiB"


FIGURES: dict[str, list[Figure]] = {  # by benchmark
    "speed": [roofer_table, headline_time, headline_tenfold, growth_with_footprints, country],
    "scale": [growth_classified, growth_unclassified, growth_dsm],
    "extraction_speed": [extraction_rates],
    "facades_speed": [lod3_ratio],
    "checks": [classifying_time, validating_time],
    "responsiveness": [points_table, cancelling],
    "in_qgis": [through_processing],
    "workbench": [panel_table],
    "sharing": [sharing_table, memory_before_writing],
}
