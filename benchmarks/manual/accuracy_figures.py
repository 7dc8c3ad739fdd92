"""The manual's figures of the benchmarks that are not timed."""

from __future__ import annotations

from collections import Counter
from statistics import mean

from .wording import Figure, Results, among, listed, ordinal, pair, some, span, table

# roofer's accuracy comes with the test data, and is not measured here.
ROOFERS_FIT = {
    "delft": "160, 0.194 / 0.477, 588",
    "delft_2": "142, 0.530, 247",
    "delft_0.8": "26",
    "fusa": "18, 0.078 / 0.174, 186",
    "lidar_hd": "10, 0.286 / 0.352, 74",
    "delft_tower": "1, 0.179, 117",
}
ROOFERS_STRUCTURE = {"tallinn cloud": "0.71 / 0.50", "tallinn thinned_2": "0.54 / 0.40"}
DELFTS = {
    "delft": "Delft, 8 points per m²",
    "delft_2": "Delft, 2 per m²",
    "delft_0.8": "Delft, 0.8 per m²",
    "delft_dsm": "Delft, from a 0.5 m DSM",
}
REPLICAS = {"replicas": "62 replicas", "others": "84 other replicas"}


def fit_table(found: Results) -> str:
    rows = []
    for name in (*DELFTS, "fusa", "lidar_hd", "delft_tower"):
        own = found[name]
        rmse = (
            pair(own, "rmse_p50", "rmse_p95", 3)
            if own["footprints"] > 1
            else f"{own['rmse_p50']:.3f}"
        )
        valid = f"{own['valid_at_lod']} of {own['footprints']}"
        rows.append(
            [DELFTS.get(name, name), valid, rmse, own["roof_faces"], ROOFERS_FIT.get(name, "")]
        )
    header = (
        "Site",
        "Valid LoD2.2",
        "RMSE p50 / p95 (m)",
        "Roof faces",
        "roofer: valid, RMSE, faces",
    )
    return table(header, rows)


def unsound_solids(found: Results) -> str:
    invalid, tall = (
        sum(own[key] for own in found.values()) for key in ("invalid_solids", "spikes_over_1m")
    )
    if invalid or tall:
        return f"Invalid solids, of any level: {invalid}. Roofs over 1 m too tall: {tall}."
    return "No solid of any level is invalid, and no roof is over 1 m too tall."


def headline_valid(found: Results) -> str:
    return str(found["delft"]["valid_at_lod"])


def headline_rmse(found: Results) -> str:
    return f"{found['delft']['rmse_p50']:.2f} m"


def headline_sparse(found: Results) -> str:
    return str(found["delft_0.8"]["valid_at_lod"])


def residual_shares(found: Results) -> str:
    shares = found["shares"]
    return (
        f"{shares['above']:.0%} lies above the roof (chimneys,\nsmall dormers, railings), "
        f"{shares['under']:.0%} under it (walls set back, echoes through glass), "
        f"{shares['steps']:.0%} at steps, and {shares['noise']:.0%} is\nnoise on the faces."
    )


def swept(found: Results) -> str:
    counts = found["counts"]
    total = counts["buildings"]
    return (
        f"of {total:,} simulated buildings at 2 to 30 points per m², "
        f"{among(counts['at LoD2.2'], total)} reach LoD2.2, "
        f"{some(counts['invalid'])} are invalid,\n"
        f"{some(counts['over 1 m too tall'])} are too tall, and "
        f"{among(counts['with their true faces'], total)} have their true number of roof faces."
    )


def structure_table(found: Results) -> str:
    clouds = {
        "tallinn cloud": "16 to 35 points per m²",
        "tallinn thinned_2": "2 per m²",
        "tallinn matched": "Imitated image matching",
        "replicas dense": "15 per m²",
        "replicas strips": "The same, in strips 5 to 30 cm apart",
        "replicas sparse": "2 per m²",
        "replicas matched": "Imitated image matching",
    }
    rows = []
    for name, cloud in clouds.items():
        ways = (found[f"{name} {way}"] for way in ("footprints", "alone"))
        scores = [pair(own, "corner_f1", "edge_f1", 2) for own in ways]
        rows.append([name.split()[0].title(), cloud, *scores, ROOFERS_STRUCTURE.get(name, "")])
    header = "Roofs", "Cloud", "With footprints", "From the cloud alone", "roofer, with footprints"
    return table(header, rows)


def short_edges(found: Results) -> str:
    sites = "Delft", "fusa", "uav_zurich", "uav_zanzibar"
    return listed(f"{found[site.lower()]['short_edge_share']:.0%} in {site}" for site in sites)


def line_f1_without_lines(found: Results) -> str:
    return f"{found['tallinn cloud footprints']['line_f1']:.3f}"


def headline_corners(found: Results) -> str:
    return f"{found['tallinn cloud footprints']['corner_f1']:.2f}"


def lines_table(found: Results) -> str:
    kinds = {
        "cloud_exact": ("Exact", "16 to 35 points per m²"),
        "cloud_rough": ("Rough", "The same"),
        "thinned_2_exact": ("Exact", "2 per m²"),
        "matched_exact": ("Exact", "Imitated image matching"),
    }
    rows = []
    for kind, words in kinds.items():
        runs = [own for name, own in found.items() if name.startswith(kind)]
        columns = ("line_f1", 3), ("corner_f1", 2), ("valid_at_lod", 0)
        rows.append(
            [*words, *(span((own[key] for own in runs), places) for key, places in columns)]
        )
    return table(["Lines", "Cloud", "Line F1", "Corner F1", "Valid by val3dity, of 27"], rows)


def along_own_lines(found: Results) -> str:
    dense, sparse = found["delft"], found["delft_2"]
    return (
        f"{dense['roof_faces']} faces and an RMSE of {pair(dense, 'rmse_p50', 'rmse_p95', 3)} m, "
        f"and from\n2 points per m² with {sparse['roof_faces']} and "
        f"{pair(sparse, 'rmse_p50', 'rmse_p95', 3)} m"
    )


def _most_often(doubts: dict[str, int]) -> str:
    """The three commonest and those that tie with them, unless they occur only once."""
    ranked = Counter(doubts).most_common()
    fewest = max(2, min((count for _, count in ranked[:3]), default=0))
    return ", ".join(f"{count} `{code}`" for code, count in ranked if count >= fewest)


def doubts_table(found: Results) -> str:
    alone = {name: f"{name}, alone" for name in ("williams", "uav_alpe_selle", "uav_zanzibar")}
    sites = {**DELFTS, "delft_alone": "Delft, from the cloud alone", **alone}
    rows = []
    for name, own in found.items():
        counts = [own["statuses"].get(status, 0) for status in ("ok", "doubtful")]
        rows.append([sites.get(name, name), *counts, _most_often(own["doubts"])])
    return table(["Site", "`ok`", "`doubtful`", "Most often"], rows)


def spires_table(found: Results) -> str:
    kinds = {
        "church": "Church",
        "cathedral": "Two spires",
        "domed_hall": "Dome on a hall",
        "rotunda": "Rotunda",
        "round_tower": "Round tower",
    }
    rows = []
    for method, words in (("planar", "*Planes*"), ("auto", "*Automatic*")):
        distances = (found[kind][method] for kind in kinds)
        rows.append([words, *(f"{each:.{3 if each < 1 else 1}f}" for each in distances)])
    return table(["*Method*", *kinds.values()], rows)


def streets_table(found: Results) -> str:
    columns = [
        [
            pair(own, "window precision", "window recall", 3),
            pair(own, "door precision", "door recall", 2),
            f"{own['floors right']:.0%}",
            f"{own['overhangs within 0.1 m']:.0%}",
            f"{own['parapets within 0.1 m']:.0%}",
            f"{own['counts']['blank walls with openings']} of {own['counts']['blank walls']}",
        ]
        for own in (found["airborne"], found["drone"])
    ]
    measures = (
        "Windows: precision / recall",
        "Doors: precision / recall",
        "Floor count right",
        "Overhangs within 0.10 m",
        "Parapet heights within 0.10 m",
        "Blank or unseen walls that get an opening",
    )
    air, drone = (found[name]["counts"]["buildings"] for name in ("airborne", "drone"))
    header = "", f"From the air, {air} buildings", f"From a drone, {drone}"
    return table(header, zip(measures, *columns))


def classes_table(found: Results) -> str:
    sites = "Delft", "fusa", "lidar_hd", "williams"
    rows = [
        [f"{kind.title()} F1", *(f"{found[site.lower()][f'{kind}_f1']:.3f}" for site in sites)]
        for kind in ("ground", "building")
    ]
    return table(["Classes ignored", *sites], rows)


OUTLINES = {
    "with_classes": "Extracted with classes",
    "without": "Extracted without",
    "given": "From the given alpha shapes",
}


def outlines_table(found: Results) -> str:
    columns = ("area_quality", 3), ("corner_distance_p50", 2), ("vertex_ratio", 2)
    rows = [
        [words, *(f"{found[name][key]:.{places}f}" for key, places in columns)]
        for name, words in OUTLINES.items()
    ]
    first = "Regularized outlines against Delft's survey"
    return table([first, "Area quality", "Corner distance p50 (m)", "Vertex ratio"], rows)


def blocks_found(found: Results) -> str:
    recall, precision = (
        min(found[name][f"object_{measure}_50m2"] for name in OUTLINES)
        for measure in ("completeness", "correctness")
    )
    if recall == precision == 1:
        return "Every block over 50 m² is found, and none invented."
    return (
        f"At worst {recall:.0%} of the blocks over 50 m² are found, and {1 - precision:.0%} false."
    )


def drone_corners(found: Results) -> str:
    return f"{found['corners']['rmse']:.3f} m"


def houses_table(found: Results) -> str:
    sites = {**DELFTS, "delft": "Delft", "shotover": "shotover, from a 1 m DSM"}
    rows = []
    for name in ("delft", "delft_2", "delft_dsm", "shotover"):
        whole, split = found[name]["whole"], found[name]["split"]
        scores = [f"{own['house_f1']:.2f}" for own in (whole, split)]
        rows.append(
            [sites[name], *scores, f"{split['area_quality']:.3f}", f"{split['vertex_ratio']:.2f}"]
        )
    return table(["Site", "House F1, whole", "Split", "Area quality", "Vertex ratio"], rows)


def detached_split(found: Results) -> str:
    places = {
        "tallinn": "in Tallinn",
        "williams": "in williams",
        "fusa": "in fusa",
        "replicas": "replicas",
    }
    return listed(
        f"{some(found[name]['split'])} of {found[name]['outlines']} {words}"
        for name, words in places.items()
    )


def ranking_table(found: Results) -> str:
    models = {
        "tallinn": "Tallinn",
        "peer": "roofer's of Tallinn, dense and at 2 per m²",
        **REPLICAS,
    }
    rows = []
    for name, words in models.items():
        aucs = found[name]["priority"].values()
        by_rmse = f"{mean(found[name]['rmse'].values()):.3f}" if "rmse" in found[name] else ""
        rows.append([words, f"{mean(aucs):.3f}", f"{min(aucs):.2f}", by_rmse])
    return table(["Models", "AUC of *Review priority*", "Its worst cloud", "AUC of *RMSE*"], rows)


def priority_off(found: Results) -> str:
    return (
        f"{found['replicas']['off']:.2f} of the share that need a person, and\n"
        f"of the others within {found['others']['off']:.2f}"
    )


def verdicts_table(found: Results) -> str:
    labels, rows = ("BIB", "FUS", "FIB", "FIG"), []
    for name, words in REPLICAS.items():
        errors = (found[name]["errors"][label] for label in labels)
        rows.append([words, *(f"{own['f']:.2f} ({own['occurs']})" for own in errors)])
    offs = (max(found[name]["errors"][label]["off"] for name in REPLICAS) for label in labels)
    rows.append(["Probability, in the worse of the two", *(f"{off:.2f}" for off in offs)])
    return table(["", *labels], rows)


def weak_verdicts(found: Results) -> str:
    def total(label: str, key: str) -> int:
        return sum(found[name]["errors"][label][key] for name in REPLICAS)

    return (
        f"In both sets together, {total('FUS', 'small')} of the {total('FUS', 'occurs')} FUS are "
        f"missed faces of under 5 m². FIT is named {total('FIT', 'named')} times and occurs "
        f"{total('FIT', 'occurs')} times.\nBOS is given to {some(total('BOS', 'hits'))} of the "
        f"{total('BOS', 'occurs')} models that are pieces of a split building."
    )


def errors_in_delft(found: Results) -> str:
    ours, theirs = found["delft"], found["delft_peer"]
    return (
        f"Of our {ours['buildings']} models on its footprints, {ours['likely']} get a priority of "
        f"0.5 or more, and BOS is given to {some(ours['verdicts'].get('BOS', 0))}.\n"
        f"The 6 worst by RMSE come {listed(map(ordinal, sorted(ours['places_of_the_worst'])))}. "
        f"Of roofer's, BOS is given to {some(theirs['verdicts'].get('BOS', 0))}, and the first 30 "
        f"hold {some(theirs['worst_in_the_queue'])} of the 6 worst."
    )


def changes_table(found: Results) -> str:
    cases = {
        "roofer": ("roofer's Delft", "8 points per m²"),
        "shifted": ("The same, moved by 0.5 m", "8 per m²"),
        "ours": ("Our Delft", "8 per m²"),
        "lod1": ("Our Delft at LoD1.2", "8 per m²"),
        "sparse": ("roofer's Delft", "2 per m²"),
        "sparser": ("roofer's Delft", "0.8 per m²"),
        "unclassified": ("roofer's Delft", "Without classes"),
        "dsm": ("roofer's Delft", "0.5 m DSM"),
        "fusa": ("roofer's fusa", "Its cloud"),
        "lidar_hd": ("roofer's lidar_hd", "Its cloud"),
    }
    rows = []
    for name, words in cases.items():
        own = found[name]
        untouched = f"{own['untouched']['altered']}, {own['untouched']['new']}"
        scores = (f"{each:.2f}" for each in own["all"])
        rows.append([*words, *scores, untouched, f"{own['less_untouched'][0]:.2f}"])
    header = "Model", "Survey", "Precision", "Recall", "Untouched: altered, new"
    return table([*header, "Precision without those"], rows)


def most_missed(found: Results) -> str:
    edits = {
        "built": "New buildings",
        "pulled down": "Demolished buildings",
        "storey added": "Added storeys",
        "storey removed": "Removed storeys",
        "annex added": "Added annexes",
        "annex removed": "Removed annexes",
    }

    def missed(edit: str) -> int:
        return sum(made - hits for hits, made in (own["edits"][edit] for own in found.values()))

    return edits[max(edits, key=missed)]


FIGURES: dict[str, list[Figure]] = {  # by benchmark
    "accuracy": [fit_table, unsound_solids, headline_valid, headline_rmse, headline_sparse],
    "wireframes": [structure_table, short_edges, line_f1_without_lines, headline_corners],
    "sweep": [swept],
    "roof_lines": [lines_table, along_own_lines],
    "houses": [houses_table, detached_split],
    "extraction": [classes_table, outlines_table, blocks_found, drone_corners],
    "layered": [spires_table],
    "facades": [streets_table],
    "doubts": [doubts_table],
    "residuals": [residual_shares],
    "faults": [ranking_table, priority_off, verdicts_table, weak_verdicts, errors_in_delft],
    "changes": [changes_table, most_missed],
}
