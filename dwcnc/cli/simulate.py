"""`dwcnc simulate`."""

from dwcnc.cli import options
from dwcnc.cli.progress import showing_progress
from dwcnc.cli.summary import ending_with_summary


def simulate(
    source: options.Source,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Get the same result as run from the fast engine, in one process."""
    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)

    from dwcnc.engine.driver import simulate_into
    from dwcnc.results.directory import RunDirectory
    from dwcnc.results.experiment import prepare

    experiment = prepare(scenario, policy)
    directory = RunDirectory.create(experiment, out, "fast")
    note = "Starting the fast engine (the first run takes a while to compile it)"
    with ending_with_summary(directory, as_json), showing_progress(experiment.slots, note) as on_progress:
        simulate_into(directory, experiment, on_progress)
