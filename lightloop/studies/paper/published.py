"""The figures printed in the paper's tables. None stands for its dash."""

CITATION = (
    "M. Salani, C. Rottondi, L. Cerè and M. Tornatore, Dual-Stage Planning for Elastic Optical "
    "Networks Integrating Machine-Learning-Assisted QoT Estimation, IEEE/ACM Transactions on "
    "Networking 31(3), 2023, pp. 1293-1307, doi:10.1109/TNET.2022.3213970"
)

JAPAN = tuple(f"japan-{number}" for number in range(1, 9))
SNDLIB = ("france-1", "france-2", "germany-1", "germany-2")
MEAN = "mean"

ByFramework = dict[str, dict[str, float | None]]
"""By framework, then by instance."""


def _japan(**columns: tuple[float | None, ...]) -> ByFramework:
    return {name: dict(zip((*JAPAN, MEAN), own, strict=True)) for name, own in columns.items()}


def _sndlib(**columns: tuple[float | None, ...]) -> ByFramework:
    return {name: dict(zip(SNDLIB, own, strict=True)) for name, own in columns.items()}


INFEASIBLE = {"margined": (3, 16), "mli": (2, 80), "mli2a": (0, 80), "mli2b": (0, 80)}
"""Table V: so many instances, of so many."""

# Tables VI and VII by the number of routes, then Table XIII.
ITERATIONS = {
    1: _japan(
        mli=(3.0, 9.0, 5.0, 6.6, 5.0, 5.0, 4.6, 5.6, 5.5),
        mli2a=(1.8, 4.0, 6.4, 5.6, 2.6, 3.6, 5.2, 2.8, 4.0),
        mli2b=(1.0,) * 9,
    ),
    2: _japan(
        mli=(7.8, 20.7, 18.8, 19.8, 3.6, 23.7, 19.4, 4.2, 14.8),
        mli2a=(7.0, 10.0, 18.0, 18.4, 5.0, 8.4, 15.8, 2.8, 10.7),
        mli2b=(1.0,) * 9,
    ),
    None: _sndlib(mli=(3.0, 1.0, 3.0, 1.0), mli2b=(1.0,) * 4),
}
SAVED_PERCENT = {
    1: _japan(
        mli=(25.0, 33.9, 39.0, 40.8, 22.3, 42.8, None, None, 33.9),
        mli2a=(25.4, 34.2, 38.7, 41.0, 22.5, 42.7, None, None, 34.1),
        mli2b=(25.4, 35.0, 40.5, 42.4, 22.7, 43.5, None, None, 34.9),
    ),
    2: _japan(
        mli=(25.8, 34.1, 39.4, 41.4, 23.0, 43.2, 47.0, None, 36.3),
        mli2a=(25.8, 34.2, 39.0, 40.9, 22.8, 43.0, 46.7, None, 36.1),
        mli2b=(26.2, 35.4, 42.1, 43.0, 23.1, 43.9, 48.1, None, 37.4),
    ),
    None: _sndlib(mli=(51.3, 47.8, 21.7, 15.5), mli2b=(52.4, 47.8, 22.3, 15.5)),
}

# Tables VIII and IX, then Table XIV.
SECONDS = {
    1: _japan(
        margined=(4.2, 4.0, 4.5, 4.7, 10.2, 4.4, None, None, 5.3),
        mli=(7.4, 19.8, 12.0, 12.9, 26.6, 12.1, 11.0, 24.2, 15.8),
        mli2a=(9.0, 33.1, 56.4, 44.1, 17.1, 20.4, 32.8, 69.7, 35.3),
        mli2b=(35.5, 35.9, 35.6, 35.2, 46.8, 35.7, 35.3, 39.5, 37.4),
    ),
    2: _japan(
        margined=(121.9, 96.1, 120.7, 214.2, 135.4, 97.7, 354.0, None, 162.8),
        mli=(610.6, 2141.0, 1734.7, 1985.0, 320.0, 2239.7, 2134.7, 551.2, 1464.6),
        mli2a=(578.0, 1527.3, 2077.0, 2390.3, 407.3, 970.5, 2193.7, 320.5, 1308.1),
        mli2b=(107.0, 163.7, 126.2, 110.2, 129.9, 114.2, 120.4, 148.2, 127.5),
    ),
    None: _sndlib(
        margined=(12.5, 66.7, 40.4, 472.2),
        mli=(58.4, 99.9, 241.4, 617.3),
        mli2b=(99.6, 166.8, 155.3, 685.9),
    ),
}

VALIDATION = {
    "margined": (13, 0, 0.00, 1.91e-3, 3.14e-5),
    "mli": (78, 19, 0.21, 5.59e-3, 2.28e-4),
    "mli2b": (80, 1, 0.01, 3.32e-3, 1.63e-4),
}
"""Table X: plans, those with a lightpath above the threshold, the percentage of lightpaths above
it, and the means of the highest BER and of the BER."""

DEMANDS = {
    "france-1": (500, 237.9, 71.4),
    "france-2": (500, 222.9, 66.9),
    "germany-1": (500, 137.4, 91.0),
    "germany-2": (500, 133.9, 88.6),
}
"""Table XII: the largest and the mean in Gb/s, and the total in Tb/s."""

LEAST_MEAN_SAVING = 0.34
"""What the text says of Figure 7: at each threshold the mean saving is above this."""
