import re

import pytest
import yaml

from tests.ops.shipped import (
    ALERTMANAGER,
    PROMETHEUS,
    RULE_FILES,
    alert_name,
    alerts,
    instrument_severities,
    run,
)
from tests.support import ROOT

UNIT_TESTS = sorted(ROOT.glob("ops/prometheus/tests/*.yml"))


def test_promtool_accepts_the_configuration_and_passes_the_unit_tests():
    run("promtool", "check", "config", "--lint-fatal", PROMETHEUS)
    run("promtool", "test", "rules", *UNIT_TESTS)


def test_every_alert_that_is_not_an_instrument_rule_has_a_unit_test():
    tested = {name for path in UNIT_TESTS for name in re.findall(r'alertname="(\w+)"', path.read_text())}
    assert tested == set(alerts()) - set(map(alert_name, instrument_severities()))


def test_each_instrument_rule_fires_its_own_alert_at_its_own_severity(tmp_path):
    severities = instrument_severities()

    def case(rule):
        labels = f'satellite="S", channel="1", rule="{rule}", severity="{severities[rule]}"'
        fired = f'ALERTS{{alertname="{alert_name(rule)}", alertstate="firing", {labels}}}'
        query = 'ALERTS{satellite="S"}'
        return {
            "interval": "1m",
            "input_series": [
                {"series": f'sunstream_alert_firing{{instance="a", {labels}}}', "values": "0 1"}
            ],
            "promql_expr_test": [
                {"expr": query, "eval_time": "0m"},
                {"expr": query, "eval_time": "1m", "exp_samples": [{"labels": fired, "value": 1}]},
            ],
        }

    tests = {"rule_files": list(map(str, RULE_FILES)), "tests": list(map(case, severities))}
    (tmp_path / "tests.yml").write_text(yaml.safe_dump(tests))
    run("promtool", "test", "rules", tmp_path / "tests.yml")


def test_the_runbook_has_an_entry_for_each_alert_and_no_other():
    parts = re.split(r"^### (\w+)\n", (ROOT / "docs/runbook.md").read_text(), flags=re.MULTILINE)
    entries = dict(zip(parts[1::2], parts[2::2], strict=True))
    assert set(entries) == set(alerts())
    for name, rule in alerts().items():
        assert set(rule["annotations"]) == {"summary", "description", "runbook"}
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{name.lower()}"
        assert entries[name].split()[0] == f"{rule['labels']['severity'].title()}.", name
        assert "**Check**" in entries[name] and "**Do**" in entries[name], name
    for rule in instrument_severities():
        assert f"`{rule}`" in entries[alert_name(rule)]


@pytest.mark.parametrize(
    ("severity", "receiver"), [("critical", "pager"), ("warning", "operators"), ("info", "nobody")]
)
def test_only_critical_alerts_page(severity, receiver):
    run("amtool", "check-config", ALERTMANAGER)
    routed = run(
        "amtool", "config", "routes", "test", f"--config.file={ALERTMANAGER}", f"severity={severity}"
    )
    assert routed.split() == [receiver]
