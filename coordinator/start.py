"""Where a run starts. Resuming needs no checkpoint: the fast engine replays the fault log."""

from coordinator.core import Start
from dwcnc.cluster.status import read_status
from dwcnc.engine.simulation import Simulation
from dwcnc.model.faults.events import Event
from dwcnc.policies.programs import Program
from dwcnc.results.directory import RunDirectory
from dwcnc.results.experiment import Experiment
from dwcnc.results.fault_log import read_events
from dwcnc.results.recorder import Recorder


def start_of(directory: RunDirectory, program: Program | None) -> Start:
    experiment, status = directory.experiment(program), read_status(directory.path)
    logged = read_events(directory.path, experiment.topology)
    return start_at(
        experiment, max([status["slot"] if status else 0, *(event.slot for event in logged)]), logged
    )


def start_at(experiment: Experiment, slot: int, logged: list[Event]) -> Start:
    nodes = range(len(experiment.topology.nodes))
    if slot == 0:
        return Start(0, Recorder(experiment), experiment.timeline(logged), {}, [0] * len(nodes))
    simulation = Simulation(experiment, logged)
    simulation.run_to(slot)
    state = simulation.state
    states = {n: state.words[state.places(n)] for n in nodes}
    queued = state.arrays.queues.sum(axis=1).tolist()
    return Start(simulation.slot, simulation.recorder, simulation.timeline, states, queued)
