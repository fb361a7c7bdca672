from dataclasses import replace

import numpy as np
import pytest
from SALib.analyze import sobol as analyze
from SALib.sample import sobol as sample

from pipeline.analysis.draws import drawn_blocks, uncertain_parameters
from pipeline.ingest.literature import load_literature
from pipeline.settings import Settings
from pipeline.stages.burdens import HEADLINE_INDICATORS
from pipeline.stages.intake import Intake
from pipeline.stages.scenario import Scenario
from schemas.inputs import VehicleInput
from tests.fleets import by_id, compute

ELECTRIC = {"curb_mass_kg": 1800, "powertrain": "bev", "electricity_kwh_per_100km": 17}
METRIC = "life_cycle_ghg_kg_co2e"


def blocks(cars, positions, draws, intake=None, **settings):
    """The cars' burdens with each parameter at the given positions in its range."""
    scenario = Scenario.of("test", Settings(**settings), load_literature())
    rows = [{"file": "", "line": n + 1, "vehicle_id": str(n), **car} for n, car in enumerate(cars)]
    intake = replace(intake, scenarios=[scenario]) if intake else Intake([scenario])
    given, (plain,), rejected = intake.admit(VehicleInput.from_records(rows), {})
    assert rejected.empty
    drawn = scenario.drawn(positions, draws, HEADLINE_INDICATORS)
    return [block for _, block in drawn_blocks(drawn, given, plain)]


@pytest.fixture(scope="module")
def shares():
    found = compute(ELECTRIC, draws=2, tables="sensitivity")["sensitivity"]
    return found.query("metric == @METRIC").set_index("parameter")


def test_variance_shares_agree_with_salibs_sobol_indices(shares, book):
    """SALib varies the six largest one by one, and all other parameters as one group."""
    names = sorted({spread.parameter for spread in uncertain_parameters(book)})
    largest = list(shares.index[:6])
    names = [*largest, *(name for name in names if name not in largest)]
    groups = [name if name in largest else "others" for name in names]
    problem = {"num_vars": len(names), "names": names, "groups": groups}
    problem["bounds"] = [[0, 1]] * len(names)
    points = sample.sample(problem, 1024, calc_second_order=False, seed=1)
    (block,) = blocks([ELECTRIC], lambda name: points[:, names.index(name)], len(points))
    result = block.headline()[METRIC][0]
    indices = analyze.analyze(problem, result, calc_second_order=False, num_resamples=2, seed=1)
    np.testing.assert_allclose(shares["variance_share"][:6], indices["S1"][:6], atol=0.01)


def test_results_at_the_ends_are_those_of_builds_with_the_parameter_set_there(shares):
    scenarios = {"low": {"pack_kwh.bev": 40}, "high": {"pack_kwh.bev": 84}}
    ends = by_id(compute(ELECTRIC, scenarios=scenarios))[METRIC]
    row = shares.loc["pack_kwh.bev"]
    assert [row["result_at_low"], row["result_at_high"]] == pytest.approx(list(ends))
    assert shares["variance_share"].is_monotonic_decreasing
