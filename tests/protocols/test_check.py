"""No example draws a warning, or has a rule that goes to the reference engine."""

import subprocess

from driver import DRS, FORMS


def test_check_has_nothing_to_say() -> None:
    done = subprocess.run(
        [DRS, "check", *FORMS.glob("*.form")], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
