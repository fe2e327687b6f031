"""Compare planning frameworks on one network. Under one seed they meet the same impairments."""

import lightloop

scenario = lightloop.load("japan", {"planner.paths": 1, "baselines": False})

for framework in ("margined", "gn", "mli2b", "adaptive"):
    summary = lightloop.run(scenario.updated({"planner.framework": framework})).summary
    print(
        f"{framework:9} {summary['transceivers']} transceivers, S_max {summary['s_max']}, "
        f"{summary['violations_first']} above the threshold at first deployment"
    )
