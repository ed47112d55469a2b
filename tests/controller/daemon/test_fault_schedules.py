import pytest

from tests.support.fault_schedules import run_schedule


@pytest.mark.parametrize("seed", [0, 1, 2, 7, 8, 9])
def test_no_schedule_of_faults_and_kills_breaks_a_promise(seed):
    counts = run_schedule(seed)
    assert counts["faults"] and counts["intervals"] and counts["checks under control"]
