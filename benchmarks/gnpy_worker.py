"""Run by `gnpy_compare.py` in GNPy's environment: a loaded network in, GNPy's SNRs out, as JSON."""

import json
import sys
import time
from importlib.metadata import version

import numpy as np
from gnpy.core.elements import Edfa, Fiber
from gnpy.core.info import create_arbitrary_spectral_information
from gnpy.tools.json_io import Amp


def elements(spans_km: list[float], sheet: dict) -> list:
    """Each span, and an amplifier of fixed noise figure that makes up its loss."""
    amplifier = Amp.from_json(
        {},
        type_variety="flat",
        type_def="fixed_gain",
        gain_flatmax=40,
        gain_min=0,
        p_max=40,
        nf0=sheet["noise_figure_db"],
    )
    chain = []
    for km in spans_km:
        glass = {
            "length": km,
            "length_units": "km",
            "loss_coef": sheet["attenuation_db_per_km"],
            "dispersion": sheet["dispersion_ps_per_nm_km"] * 1e-6,
            "gamma": sheet["gamma_per_w_km"] * 1e-3,
            "pmd_coef": 0,
            "con_in": 0,
            "con_out": 0,
        }
        fibre = Fiber(uid="span", params=glass)
        fibre.ref_pch_in_dbm = sheet["launch_dbm"]
        gain = {"gain_target": km * sheet["attenuation_db_per_km"], "tilt_target": 0, "out_voa": 0}
        chain += [fibre, Edfa(uid="amplifier", params=vars(amplifier), operational=gain)]
    return chain


def main() -> None:
    job = json.load(sys.stdin)
    sheet, fibres = job["datasheet"], job["fibres"]
    chains = [elements(fibre["spans_km"], sheet) for fibre in fibres]
    power_w = 1e-3 * 10 ** (sheet["launch_dbm"] / 10)

    def propagate(index: int) -> dict[float, float]:
        """Each carrier's noise-to-signal ratio over one fibre, with the load that it has."""
        carriers_hz = sorted(fibres[index]["carriers_hz"])
        comb = create_arbitrary_spectral_information(
            carriers_hz,
            pch=power_w,
            baud_rate=job["baud"],
            tx_osnr=100,
            tx_power=power_w,
            slot_width=job["carrier_hz"] * (1 - 1e-9),
        )
        for element in chains[index]:
            comb = element(comb)
        return dict(zip(carriers_hz, (comb.ase + comb.nli) / comb.signal, strict=True))

    def snr_db(path: dict, hops: list[dict[float, float]]) -> float:
        worst = max(sum(hop[hz] for hop in hops) for hz in path["carriers_hz"])
        return float(-10 * np.log10(worst + 10 ** (-sheet["transceiver_snr_db"] / 10)))

    start = time.process_time()
    each = [snr_db(path, list(map(propagate, path["fibres"]))) for path in job["lightpaths"]]
    middle = time.process_time()
    once = {index: propagate(index) for index, fibre in enumerate(fibres) if fibre["carriers_hz"]}
    shared = [snr_db(path, [once[f] for f in path["fibres"]]) for path in job["lightpaths"]]
    seconds = {"by_route": middle - start, "by_fibre": time.process_time() - middle}
    assert np.allclose(each, shared)
    json.dump({"snr_db": each, "seconds": seconds, "version": version("gnpy")}, sys.stdout)


if __name__ == "__main__":
    main()
