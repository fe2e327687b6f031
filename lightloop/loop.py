"""One job through the controller, on any network."""

from dataclasses import dataclass

from lightloop.inputs import Job
from lightloop.interrupt import interrupt_sets
from lightloop_controller.controller import Controller, Deployment
from lightloop_controller.planning import Plan
from lightloop_controller.qot.model import QotModel
from lightloop_core.network import Network

READINGS = ("by_volume", "by_transceivers")


@dataclass(frozen=True)
class Outcome:
    """What a job came to."""

    job: Job
    controller: Controller
    deployment: Deployment
    baselines: dict[str, Plan]
    """The `margined` plan under each reading of the reach table."""
    interrupted: bool


def close_loop(network: Network, job: Job, *, model: QotModel | None = None) -> Outcome:
    """Learn, or take a saved `model`; plan, deploy and verify; then plan the baselines."""
    controller = Controller(network, job.settings)
    if job.pinned:
        controller.deployer.apply(job.pinned)
    if model:
        controller.adopt(model)
    else:
        controller.learn(job.demands)
    with interrupt_sets(controller.stop):
        plan = controller.plan(job.demands, pinned=job.pinned)
        deployment = controller.deploy(plan, job.demands)
        baselines = {}
        for reading in READINGS if job.baselines else ():
            own = job.settings.planner
            margined = own.model_copy(update={"framework": "margined", "reach_table": reading})
            baselines[reading] = (
                plan if margined == own else controller.plan(job.demands, margined, job.pinned)
            )
    return Outcome(job, controller, deployment, baselines, controller.stop.is_set())
