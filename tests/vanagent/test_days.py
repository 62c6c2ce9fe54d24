"""Some of the working days of ../shared/tools/days.py, through the real command. It plays them all itself."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

GROUPS = {
    "handling": "trolley_empties_van restack_leaves_one cool_box forgotten_on_the_dock handover_in",
    "radio": "plastic_van two_antennas antenna_falls_off weak_install real_lone_tags real_tags_in_liquid",
    "van": "side_door_no_contact creeping_door_ajar power_off_and_forgotten refilled_for_afternoon",
}


@pytest.mark.parametrize("group", GROUPS)
def test_the_days_meet_their_targets(shared, group):
    command = [sys.executable, shared / "tools" / "days.py", "--seeds", "1", "-v", *GROUPS[group].split()]
    environment = os.environ | {"VAN_BIN": str(Path(sys.executable).parent)}
    done = subprocess.run([*command, "ordinary_slips"], env=environment, capture_output=True, text=True)
    assert "wrong days 0.0%; green over a deviation 0.0%; needless red 0.0%" in done.stdout, done.stdout
