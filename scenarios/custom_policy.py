"""An admission policy of your own, against the built-in first fit on the same requests.

Run it with `python scenarios/custom_policy.py`.
"""

import lightloop


class LeastSpectrum:
    """Of the routes with room, the one on which the request takes the fewest slots in all."""

    def place(self, request: lightloop.Request) -> lightloop.Placement | None:
        options = []
        for route in request.routes:
            for form in request.formats(route)[:1]:
                for first_slot in request.first_slots(route, form)[:1]:
                    cost = (request.slots(form) + 1) * len(route.links)
                    options.append((cost, lightloop.Placement(route, form, first_slot)))
        return min(options, key=lambda option: option[0])[1] if options else None


scenario = lightloop.load("nsfnet-deeprmsa")
for name, policy in (("first fit", None), ("least spectrum", LeastSpectrum())):
    print(f"{name}: {lightloop.run(scenario, policy=policy).summary['blocking']:.2%} blocked")
