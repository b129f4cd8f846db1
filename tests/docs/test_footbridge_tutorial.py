"""The footbridge tutorial, followed from the files and commands on its page."""

import json

import pytest

from tests.manual import blocks, command_lines

PAGE = "docs/tutorials/footbridge.md"


def test_the_tutorial_leads_to_a_comfort_class_and_a_damper(tmp_path, monkeypatch, run_shm):
    monkeypatch.chdir(tmp_path)
    for name, text in zip(("nodes", "frequencies", "shapes"), blocks(PAGE, "csv"), strict=True):
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
    designed, measurements, with_damper = blocks(PAGE, "toml")
    measured = f"{designed}\n{measurements}"
    damped = measured.replace(with_damper[: with_damper.index("dampers.")], with_damper)
    model, update, check, tune, check_again = command_lines(PAGE)

    def run(arguments, bridge_file):
        (tmp_path / "footbridge.toml").write_text(bridge_file, encoding="utf-8")
        outcome = run_shm(*arguments, "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)

    def worst_case(result):
        return max(result["cases"], key=lambda case: case["peak"])

    assert [mode["kind"] for mode in run(model, designed)["modes"]] == ["vertical", "lateral", "vertical"]
    run([*update, "--draws", "100"], measured)

    before = run(check, measured)
    assert worst_case(before)["peak"] == pytest.approx(2.9, abs=0.1)
    assert worst_case(before)["comfort_class"].startswith("CL4")
    (sized,) = before["dampers"]
    assert sized["mass_kg"] == pytest.approx(830, rel=0.1)
    assert sized["robust_mass_kg"] == pytest.approx(1250, rel=0.15)

    (tuned,) = run(tune, measured)["dampers"]
    assert (tuned["mass_kg"], tuned["frequency_hz"]) == pytest.approx((1320, 1.852), rel=0.03)

    after = run(check_again, damped)
    assert worst_case(after)["peak"] == pytest.approx(0.85, abs=0.05)
    assert worst_case(after)["comfort_class"].startswith("CL2")
