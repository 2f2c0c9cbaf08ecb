import json
import re

from recordings import Copy, otolith
from served import Served, get


def test_each_process_has_metrics_health_and_a_json_log(flight, tmp_path):
    copy = Copy(flight, tmp_path / 'a "quoted" name')
    copy.edit_rows("imu0", lambda rows: [*rows[:50], ["bad\x01"], *rows[50:]])
    arguments = ["--rate=max", "--metrics=127.0.0.1:0", "--log-format=json"]
    with Served(tmp_path / "out", copy.folder, *arguments) as served:
        served.wait_for_end()
        entries = [json.loads(line) for line in served.log.splitlines() if line.startswith("{")]
        metrics = {}
        for entry in entries:
            if match := re.search(r"(http://\S+)/metrics", entry["message"]):
                assert get(match[1] + "/healthz") == "ok\n"
                lines = re.findall(r"^(\w+) (\S+)$", get(match[0]), re.MULTILINE)
                metrics[entry["program"]] = {name: float(value) for name, value in lines}
        poses = served.client.status().poses
    assert set(metrics) == {"ingest", "tracker", "estimator"}
    for values in metrics.values():
        assert values["otolith_frames_total"] == 160
        assert values["otolith_frame_seconds"] > 0
        assert values["process_resident_memory_bytes"] > 0
    assert metrics["ingest"]["otolith_bad_rows_total"] == 1
    assert metrics["estimator"]["otolith_poses_total"] == poses
    assert any(entry["level"] == "warning" and '"quoted"' in entry["message"] for entry in entries)


def test_the_settings_are_printed_with_their_units_as_a_file_that_loads(tmp_path):
    printed = otolith("settings").stdout
    assert re.search(r"in seconds\.\nestimator\.history_s: 60\n", printed)
    (tmp_path / "all.yaml").write_text(printed)
    assert otolith("settings", "--config", tmp_path / "all.yaml").stdout == printed
