import json
from pathlib import Path

import pytest
from made_sections import asked, given_back

CHECKS = [
    pytest.param(case, check, id=f"{path.stem}-{index}-{check['method']}")
    for path in sorted((Path(__file__).parent / "cases").glob("*.json"))
    for case in [json.loads(path.read_text(encoding="utf-8"))]
    for index, check in enumerate(case["checks"])
]
# A published search result is the lowest that its authors found, so ours may be this much lower.
BELOW_A_SEARCH = 0.05


@pytest.mark.parametrize(("case", "check"), CHECKS)
def test_the_published_factor_is_reproduced(case, check):
    slip, value = asked(case, check)
    difference = value / check["published"] - 1
    if isinstance(check["surface"], str):
        assert -max(BELOW_A_SEARCH, check["tolerance"]) <= difference <= check["tolerance"]
        assert given_back(case, slip) == pytest.approx(slip.fos, rel=0.01)
    else:
        assert abs(difference) <= check["tolerance"]
