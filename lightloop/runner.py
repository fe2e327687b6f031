"""Running a scenario from its files to its result."""

import time
from contextlib import ExitStack
from pathlib import Path

from lightloop.eventlog import logging_to
from lightloop.inputs import read_inputs
from lightloop.loading import load
from lightloop.loop import close_loop
from lightloop.result import Result, output_folder
from lightloop.scenario import Scenario
from lightloop.summary import summarise
from lightloop.transport import emulated
from lightloop_core.log import log


class Interrupted(KeyboardInterrupt):
    """Ctrl-C came during planning. `result` holds the best plan so far, deployed and measured."""

    def __init__(self, result: Result) -> None:
        self.result = result


def run(scenario: Scenario | str | Path, out: str | Path | None = None) -> Result:
    """Emulate a scenario's network and close the loop on it. With `out`, write its files there."""
    start = time.perf_counter()
    if not isinstance(scenario, Scenario):
        scenario = load(scenario)
    inputs = read_inputs(scenario)
    with ExitStack() as stack:
        if out is not None:
            stack.enter_context(logging_to(output_folder(out) / "events.jsonl"))
        for note in inputs.notes:
            log.info("read", message=note)
        for warning in inputs.warnings:
            log.warning("read", message=warning)
        with emulated(inputs.network, scenario.transport) as network:
            outcome = close_loop(network, inputs.job, model=inputs.model)
        summary = summarise(outcome, time.perf_counter() - start)
        summary |= {"notes": [*inputs.notes, *inputs.warnings], "scenario": scenario.to_dict()}
        result = Result(summary, outcome)
        if out is not None:
            result.save(out)
        log.info("finished")
    if outcome.interrupted:
        raise Interrupted(result)
    return result
