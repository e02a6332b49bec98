import re

import pytest

import allee_lib as al
from allee_lib import __main__ as command
from allee_lib import claims


def test_every_verdict_holds_and_implied_values_stand_apart(capsys):
    assert command.main([]) == 0
    shown = capsys.readouterr().out
    stated, implied = shown.split("What rests on our reading")
    assert all(f"differs ({reason})" in stated for reason in (1, 2))
    assert not any(f"differs ({reason})" in stated for reason in range(3, 10))
    assert all(f"remark ({reason})" in implied for reason in (3, 5, 6, 7, 9))
    assert re.search(r"stationary process.* agrees", stated)
    assert "(our reading)" not in stated and "differs" not in implied
    assert "risk below" in shown
    assert re.search(r"in 40,000 time steps .* agrees", stated)
    assert "target" not in shown and "fold" not in shown


def test_a_changed_model_changes_verdicts_and_the_exit_code(monkeypatch, capsys):
    monkeypatch.setattr(claims, "Model", lambda: al.Model(psi=0.11))
    for part in ("_dual", "_population_only", "_strategy"):  # one part shows it
        monkeypatch.setattr(claims, part, lambda model: ())
    assert command.main([]) == 1
    assert "W11 without control" in capsys.readouterr().out.splitlines()[-1]


@pytest.mark.parametrize(
    ("agrees", "note", "changed"),
    [(True, None, False), (False, 1, False), (True, 1, True), (False, None, True)],
)
def test_a_verdict_can_change_in_either_direction(agrees, note, changed):
    assert al.Claim("2", "", "", "", "", agrees, note).changed == changed
