"""Where a scenario's trace files are: absolute paths once it is loaded, and copies beside a stored one."""

from functools import lru_cache
from pathlib import Path

from dwcnc.formats.paths import user_path
from dwcnc.formats.traces.files import REMEMBERED_FILES, TraceFile
from dwcnc.formats.traces.recording import Reading
from dwcnc.scenario.scalars import as_path
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.schema.network import Trace


def anchor_traces(data: object, folder: Path) -> None:
    """Make the paths in a scenario's data absolute, in place. What is no path is left to validation."""
    traces = data.get("traces") if isinstance(data, dict) else None
    for trace in traces.values() if isinstance(traces, dict) else ():
        try:
            written = as_path(trace["file"])
        except (TypeError, KeyError, ValueError):
            continue
        if written:
            trace["file"] = str((folder / user_path(written)).absolute())


def trace_file(trace: Trace) -> TraceFile:
    """Its file, to be read as its keys say. Raises InputError."""
    columns = None if trace.columns is None else tuple(sorted(trace.columns.items()))
    return TraceFile.read(Path(trace.file), Reading(columns, trace.missed_rounds))


def packed(scenario: Scenario) -> tuple[Scenario, dict[str, bytes]]:
    """The scenario as it is stored, and the files to put beside it. Raises InputError."""
    traces, files = {}, {}
    for name, trace in scenario.traces.items():
        file = trace_file(trace)
        traces[name] = trace.model_copy(update={"file": file.copy_name})
        files[file.copy_name] = _content(file)
    return scenario.model_copy(update={"traces": traces}), files


@lru_cache(maxsize=REMEMBERED_FILES)
def _content(file: TraceFile) -> bytes:
    """One object however often the file is read, since each setting of a sweep holds it."""
    return file.content
