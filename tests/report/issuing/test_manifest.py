"""Each issued stage has a manifest, which is masked with the report."""

import hashlib
import json

import asp_kit as asp


def test_a_manifest_lists_the_files_the_inputs_the_switches_and_page_one(meeting, tmp_path):
    plan, out = meeting.edit("[report]", "[report]\nmask = true"), tmp_path / "out"
    asp.write_reports(plan, out, stage=1, pdf=False)
    text = (out / "manifests" / "manifest-1.json").read_text(encoding="utf-8")
    manifest = json.loads(text)

    issued = out.glob("*/stage-1.*")
    assert manifest["files"] == {
        path.relative_to(out).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in issued
    }
    read = {"plan.toml", "adtte.csv", "adsl.csv", "adae.csv", "synopsis.md"}
    assert {name for name, _ in manifest["inputs"]} == read
    assert manifest["open_shows"] == ["open_safety", "open_forecast"]
    assert manifest["version"] == asp.__version__

    arm_a = json.loads((out / "key" / "key.json").read_bytes())["arm_a"]
    masked = asp.monitor(plan, stage=1, arm_a=arm_a).stages[0]
    (test,) = manifest["page_one"]["tests"].values()
    assert test["z"] == masked.z
    sizes = [int((~masked.cut.arm).sum()), int(masked.cut.arm.sum())]
    assert manifest["page_one"]["counts"]["enrolled"] == sizes
    assert "Placebo" not in text and "arm_a" not in text
