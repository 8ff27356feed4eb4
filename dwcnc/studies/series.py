"""Gathers what the runs of a sweep kept into its tables of series, of flows, and of bands over time."""

import json
from collections.abc import Sequence

import numpy as np

from dwcnc.studies.folder import StudyFolder
from dwcnc.studies.intervals import ratio_samples
from dwcnc.studies.keeping import MOST_ROWS, Columns
from dwcnc.studies.over_time import OVER_TIME, band_columns, drawn_of
from dwcnc.studies.rows import Row, Sample
from dwcnc.text import counted


def write_series(samples: Sequence[Sample], folder: StudyFolder) -> list[str]:
    """Returns warnings about what the tables lack."""
    series, flows = ([_kept(sample, table) for sample in samples] for table in ("series", "flows"))
    folder.write_parts("series", [run for runs in series for run in runs])
    folder.write_parts("flows", [run for runs in flows for run in runs])
    bands = [(sample.place(), _bands(runs)) for sample, runs in zip(samples, series, strict=True) if runs]
    folder.write_parts(OVER_TIME, bands)
    finished = sum(sample.means["seeds"] for sample in samples)
    with_series, with_flows = sum(map(len, series)), sum(map(len, flows))
    lacks = (
        (finished - with_series, "An earlier release stored {}, with no series or flows."),
        (with_series - with_flows, f"flows.csv leaves out {{}}, to stay within {MOST_ROWS:,} rows."),
    )
    return [words.format(counted(count, "run")) for count, words in lacks if count]


def _kept(sample: Sample, table: str) -> list[tuple[Row, Columns]]:
    return [
        (sample.place() | {"seed": seed}, json.loads(record.tables[table]))
        for seed, record in sample.records.items()
        if record and table in record.tables
    ]


def _bands(runs: Sequence[tuple[Row, Columns]]) -> Columns:
    first = runs[0][1]
    alike = [columns for _, columns in runs if columns["slots"] == first["slots"]]
    samples = {name: np.array([columns[name] for columns in alike]) for name in drawn_of(first)}
    delays = samples["delay_mean"]
    weights = samples["throughput"] * ~np.isnan(delays)
    samples["delay_mean"] = ratio_samples(np.nan_to_num(delays) * weights, weights)
    return band_columns(first["slot"], first["slots"], samples)
