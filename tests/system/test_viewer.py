"""`otolith view` and report.html, in a real browser."""

import http.client
import json
import math
import re
import signal
import subprocess
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest

from otolith import FailedPreconditionError
from otolith.v1.map_pb2 import Map
from otolith.v1.state_pb2 import State
from otolith.v1.status_pb2 import PHASE_LOST, Status

from browser import Browser
from programs import OTOLITH, PATIENCE_S, run_otolith, small_simulation, wait_for
from recordings import Copy, otolith, run, summary
from served import Served
from services import needs_ipv6

HOSTILE = "<img src=x onerror=alert(1)>\"'&amp;"
READS = {"GetStatus", "GetLatestState", "GetStateAt"}
DETAILS = {"GetWindow", "ExportPrior", "GetPreview"}

PATH_PIXEL = "b > 150 && r < 90"
KEYFRAME_PIXEL = "r > 200 && g > 140 && b < 110"
LANDMARK_PIXEL = "r == 201 && g == 214 && b == 232"
WHEEL_PIXEL = "g > r + 40 && g > b + 80"
UNCERTAINTY_PIXEL = "r > g + 20 && b > g + 10"
BEFORE_PIXEL = "r > 120 && r < 200 && g < 100 && b < 90"
LOOP_PIXEL = "g > r + 100 && g > b + 30"
MAP_KEYFRAME_PIXEL = "r == 185 && g == 149 && b == 255"
MAP_LANDMARK_PIXEL = "r == 86 && g == 103 && b == 129"
MAP_PIXELS = (BEFORE_PIXEL, LOOP_PIXEL, MAP_KEYFRAME_PIXEL, MAP_LANDMARK_PIXEL)


class Viewer:
    """`otolith view` on a free port. It must stop cleanly when the block ends."""

    def __init__(self, folder, server, *arguments, listen="127.0.0.1:0", stop=signal.SIGTERM):
        self.log = folder / "viewer.txt"
        self._stop = stop
        command = [OTOLITH, "view", "--server", server, f"--listen={listen}", *arguments]
        with self.log.open("w") as log:
            self._process = subprocess.Popen(command, stderr=log)
        self.address = wait_for(self._find_address)[1]
        self.url = f"http://{self.address}/"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.send_signal(self._stop)
        assert self._process.wait(PATIENCE_S) == 0, self.log.read_text()

    def get(self, path, method="GET", **headers):
        connection = http.client.HTTPConnection(self.address, timeout=PATIENCE_S)
        connection.request(method, path, headers=headers)
        with connection.getresponse() as response:
            response.body = response.read()
        return response

    def live(self):
        return json.loads(self.get("/api/live").body)

    def _find_address(self):
        assert self._process.poll() is None, self.log.read_text()
        return re.search(r"serving the page on http://(\S+)\s", self.log.read_text())


class Relay(grpc.GenericRpcHandler):
    """Passes calls on to an estimator and counts them.

    It can go absent, amend the status and the states, and answer in place of a mapper.
    """

    def __init__(self, estimator):
        self.calls = Counter()
        self.absent = False
        self.amendment = Status()
        self.state_amendment = State()
        self.map = Map()
        self.mapper_is_idle = threading.Event()
        self._channel = grpc.insecure_channel(estimator)
        self._server = grpc.server(ThreadPoolExecutor(2), handlers=[self])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self.mapper_is_idle.set()
        self._server.stop(None).wait()
        self._channel.close()

    def service(self, details):
        name = details.method.rpartition("/")[2]

        def forward(request, context):
            if self.absent:
                context.abort(grpc.StatusCode.UNAVAILABLE, "it is away")
            self.calls[name] += 1
            if name == "GetMap":
                self.mapper_is_idle.wait()
                return self.map.SerializeToString()
            try:
                answer = self._channel.unary_unary(details.method)(request)
            except grpc.RpcError as error:
                context.abort(error.code(), error.details())
            # Protobuf merges messages that are joined.
            amendment = {"GetStatus": self.amendment, "GetStateAt": self.state_amendment}.get(name)
            return answer if amendment is None else answer + amendment.SerializeToString()

        return grpc.unary_unary_rpc_method_handler(forward)

    def wait_for_polls(self, count):
        goal = self.calls["GetStatus"] + count
        wait_for(lambda: self.calls["GetStatus"] >= goal)


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("browser")) as started:
        yield started


@pytest.fixture
def browser(chromium):
    yield chromium
    chromium.leave()


@pytest.fixture(scope="module")
def finished(tmp_path_factory, flight):
    """A run that has ended and stays, of a source with a hostile name."""
    folder = tmp_path_factory.mktemp("finished")
    (folder / HOSTILE).symlink_to(flight)
    with Served(folder / "out", folder / HOSTILE, "--rate=max") as served:
        served.wait_for_end()
        yield served


def wait_for_scene(browser):
    browser.wait_for_text("#landmarks", r"[1-9]\d+ landmarks")
    for pixel in (PATH_PIXEL, KEYFRAME_PIXEL, LANDMARK_PIXEL, UNCERTAINTY_PIXEL):
        wait_for(lambda pixel=pixel: browser.count_pixels("scene", pixel) > 30)


def assert_well_behaved(browser, origin):
    requests = browser.requests()
    assert requests
    assert [url for url in requests if not url.removeprefix("blob:").startswith(origin)] == []
    assert browser.errors() == []
    assert browser.count("[onerror]") == 0


def test_a_live_run_fills_every_panel_and_a_reset_begins_a_new_path(browser, tmp_path):
    with (
        Served(tmp_path, "demo", "--rate=1", *small_simulation(600, "rest_s=0")) as served,
        Viewer(tmp_path, served.address) as viewer,
    ):
        browser.open(viewer.url)
        wait_for_scene(browser)
        browser.wait_for_text("#phase", "tracking")
        browser.wait_for_text("#health", "good")
        browser.wait_for_text("#tracks", r"[1-9]\d+ stereo")
        assert browser.count_pixels("image", "r == g && g == b && r > 20") > 10_000
        assert browser.count_pixels("image", "g > r + 80") > 200
        browser.wait_for_text("#motion", r"gyro bias \[rad/s\](\s+-?0\.\d{4}){3}\s+accel bias")
        for stage in ("ingest", "tracker", "estimator"):
            browser.wait_for_text("#stages", rf"{stage}\t[^\t]+\t[1-9]\d*\t\d+\t\d+\.\d")

        old = viewer.live()["trail"]
        served.client.reset()
        browser.wait_for_text("#events", "Reset: epoch 1 has a new world frame")
        new = wait_for(lambda: viewer.live()["trail"]["points"])
        assert old["points"][-1] not in new
        wait_for_scene(browser)
        assert_well_behaved(browser, viewer.url)

    browser.open((tmp_path / "report.html").as_uri())
    assert browser.text("#outcome") == "interrupted"
    assert "each stretch is fitted" in browser.text(".remark")
    assert browser.count("#map path.stretch0, #map path.stretch1") == 2
    assert browser.count("#error path.distance") == 1


def test_four_cameras_and_wheels_are_shown_and_so_is_their_trouble(browser, tmp_path):
    rig = ["rest_s=0", "cameras=4", "wheel=full", "wheel_scale=1.05"]
    trouble = ["trouble=pair_missing", "trouble_start_s=2", "trouble_s=5000"]
    with (
        Served(tmp_path, "demo", "--rate=max", *small_simulation(5000, *rig, *trouble)) as served,
        Relay(served.address) as relay,
        Viewer(tmp_path, relay.address) as viewer,
    ):
        browser.open(viewer.url)
        browser.wait_for_text("#tracks", r"2 of 4, tracks: [1-9]\d+ mono")
        browser.wait_for_text("#wheel-scale", r"speed 1\.0[45]\d±0\.0")
        served.client.pause()
        assert browser.count_pixels("image", "r == g && g == b && r > 20") > 2_000
        browser.wait_for_text("#wheel-factors", r"[1-9]\d* wheel factors")
        wait_for(lambda: browser.count_pixels("scene", WHEEL_PIXEL) > 0)
        browser.wait_for_text("#run", r"multi-imu.* [1-9]\d* wheel measurements used")

        columns = """return Promise.all([import("./information.js"), fetch("api/prior")]).then(
            async ([{ variablesOf }, answer]) =>
              variablesOf(await answer.json()).flatMap((variable) => variable.columns))"""
        size = served.client.window(whole=True).prior_dimension
        wait_for(lambda: len(browser.run(columns)) == size)
        assert "wheel scale of turn rate" in browser.run(columns)

        relay.amendment = Status(wheel={"slipping": True})
        browser.wait_for_text("#alerts", "The wheels slip")
        assert_well_behaved(browser, viewer.url)


def test_a_late_page_has_the_whole_path_to_orbit_and_the_prior_to_download(
    browser, finished, tmp_path
):
    with Viewer(tmp_path, finished.address, stop=signal.SIGINT) as viewer:
        browser.open(viewer.url)
        wait_for_scene(browser)
        assert browser.text("#phase") == "finished"
        lines = (finished.out / "trajectory.tum").read_text().splitlines()
        poses = [[float(word) for word in line.split()[1:4]] for line in lines]
        trail = viewer.live()["trail"]["points"]
        frames = [poses.index(pytest.approx(point[:3], abs=1e-4)) for point in trail]
        assert frames == sorted(set(frames))
        assert frames[0] < len(poses) / 4
        assert frames[-1] == len(poses) - 1

        fitted = browser.fingerprint("scene")
        browser.drag("#scene", 120, 40)
        wait_for(lambda: browser.fingerprint("scene") != fitted)
        path = browser.count_pixels("scene", PATH_PIXEL)
        for _ in range(4):
            browser.scroll("#scene", 100)
        wait_for(lambda: 0 < browser.count_pixels("scene", PATH_PIXEL) < 0.93 * path)

        size = int(browser.wait_for_text("#prior-note", r"^\d+")[0])
        assert browser.count_pixels("matrix", "r > g + 60") > 500
        browser.hover("#matrix")
        assert re.search(r"\d+ .* [xyz]: -?\d", browser.run("return matrix.title"))

        browser.click("#download")
        file = browser.folder / "prior.pb"
        wait_for(lambda: file.exists() and file.stat().st_size)
        shown = json.loads(otolith("prior", "show", file, "--json").stdout)
        # The file is in the format that all clients read, and the page shows every variable.
        assert (shown["resumable"], shown["format_version"]) == (True, 1)
        window = json.loads(
            otolith("window", "--whole", "--server", finished.address, "--json").stdout
        )
        assert shown["dimension"] < window["prior_dimension"] == size
        assert "KIND_LENS" in [key["kind"] for key in window["prior_variables"]]
        assert_well_behaved(browser, viewer.url)
    browser.wait_for_text("#alerts", "otolith view does not answer")


def test_the_page_tells_of_trouble_and_shows_its_words_as_text(browser, finished, tmp_path):
    with Relay(finished.address) as relay:
        relay.absent = True
        with Viewer(tmp_path, relay.address) as viewer:
            browser.open(viewer.url)
            browser.wait_for_text("#alerts", "Waiting for the estimator: no answer from")
            relay.absent = False
            wait_for_scene(browser)
            trail = viewer.live()["trail"]

            relay.absent = True
            browser.wait_for_text("#phase", "disconnected")
            relay.amendment = Status(checkpoints={"restored": True})
            relay.absent = False
            browser.wait_for_text("#events", "restarted from a checkpoint")
            assert viewer.live()["trail"] == trail

            relay.amendment = Status(
                run_id="another",
                phase=PHASE_LOST,
                mode=HOSTILE,
                last_loss=HOSTILE,
                output_error=HOSTILE,
                checkpoints={"error": HOSTILE},
                tracker={"frames_dropped": 4321, "keyless_endpoints": [HOSTILE]},
            )
            browser.wait_for_text("#phase", "lost")
            assert "A new run began" in browser.text("#events")
            assert viewer.live()["trail"]["revision"] != trail["revision"]
            assert browser.text("#alerts").count(HOSTILE) == 3
            assert HOSTILE in browser.text("#run")
            assert "4321" in browser.text("#stages")
            assert HOSTILE in browser.text("#keyless")
            assert_well_behaved(browser, viewer.url)


def circling_map():
    """One lap of a round room, over which the odometry has drifted outwards."""

    def at(turn, radius):
        return {
            "x": radius * math.cos(2 * math.pi * turn),
            "y": radius * math.sin(2 * math.pi * turn),
        }

    made = Map(status={"file": HOSTILE, "keyframes": 40, "landmarks": 500, "loops": 1})
    for i in range(200):
        made.path.add(timestamp_ns=i * 10**8, before=at(i / 200, 3 + i / 200), after=at(i / 200, 3))
    for i in range(40):
        made.keyframes.add(map_from_body={"position": at(i / 40, 3)})
    for i in range(500):
        made.landmarks.extend([*at(i / 100, 4.5).values(), i // 100 * 0.3])
    ends = {
        "map_from_body": {"position": at(0.8, 3)},
        "map_from_recognized": {"position": at(0.2, 3)},
    }
    made.loops.add(**ends)
    made.loops.add(**ends, stretch=2)
    return made


def test_the_page_draws_a_map_and_does_not_wait_for_a_busy_mapper(browser, finished, tmp_path):
    def shows_map():
        return [browser.count_pixels("scene", pixel) > 30 for pixel in MAP_PIXELS]

    with Relay(finished.address) as relay:
        relay.map = circling_map()
        relay.amendment = Status(mapper={"connected": True, "frames": 77}, map=relay.map.status)
        with Viewer(tmp_path, relay.address) as viewer:
            relay.wait_for_polls(5)
            assert relay.calls["GetMap"] == 0
            browser.open(viewer.url)
            wait_for(lambda: relay.calls["GetMap"])
            wait_for_scene(browser)
            browser.wait_for_text("#stages", r"mapper\tconnected\t77")
            assert browser.text("#located") == "not located"
            assert viewer.get("/api/map").body == b"null"

            # The map has another frame than a robot that is not located, so it is shown apart.
            relay.mapper_is_idle.set()
            wait_for(lambda: browser.count("#map:not([hidden])"))
            assert browser.text("#loops") == ""
            browser.click("#map")
            browser.wait_for_text("#loops", "^1 loop$")
            wait_for(lambda: all(shows_map()))
            assert browser.count_pixels("scene", KEYFRAME_PIXEL) == 0

            pose = {"position": {"x": 1}, "orientation": {"w": 1}}
            covariance = [0.0004 * (i % 7 == 0) for i in range(36)]
            relay.state_amendment = State(
                map={"map_from_body": pose, "map_from_world": pose, "covariance": covariance}
            )
            relay.amendment.MergeFrom(Status(poses=1000, map={"located": True, "error": HOSTILE}))
            browser.wait_for_text("#located", "^located")
            browser.wait_for_text(
                "#motion", r"in the map \[m\]\s+1\.000.*\s+in the map . \[m\]\s+0\.020"
            )
            wait_for_scene(browser)
            assert all(shows_map())
            assert HOSTILE in browser.text("#alerts")
            assert HOSTILE in browser.text("#run")

            browser.click("#map")
            browser.wait_for_text("#loops", "^$")
            wait_for(lambda: browser.count_pixels("scene", MAP_KEYFRAME_PIXEL) == 0)
            assert_well_behaved(browser, viewer.url)


def test_every_client_shows_a_run_in_an_earlier_map(browser, flight, tmp_path):
    def ask(*words):
        return run_otolith(*words, "--server", served.address)

    file = tmp_path / "lab.map"
    run(flight, tmp_path / "first", "--map", file)
    with Served(tmp_path / "out", flight, "--rate=max", "--map", file, "--localize") as served:
        served.wait_for_end()
        made = served.client.get_map()
        loops = len(made.loops)
        assert loops == made.status.loops > 1
        assert len(made.keyframes) == made.status.keyframes > 0
        assert made.landmarks.shape == (made.status.landmarks, 3)
        final = np.loadtxt(served.out / "trajectory_final.tum")
        assert made.path.after == pytest.approx(final[:, 1:4], abs=1e-5)
        state = served.client.latest_state()
        chained = state.map.map_from_world.matrix @ state.world_from_body.matrix
        assert state.map.map_from_body.matrix == pytest.approx(chained, abs=1e-9)
        assert served.client.save_map().localize

        assert f"with {loops} loops" in served.log
        assert f"corrections, ATE {summary(served.out)['final_ate_m']:.4f} m" in served.log
        assert f"{state.map.map_from_body.position[0]:.4f}" in ask("pose").split("map position")[1]
        assert "located  yes" in ask("status")
        assert len(ask("map", "show").split("position [m]\n")[1].splitlines()) == loops
        assert len(json.loads(ask("map", "show", "--json"))["loops"]) == loops
        assert json.loads(ask("map", "save", "--json"))["located"]

        with Viewer(tmp_path, served.address) as viewer:
            browser.open(viewer.url)
            browser.wait_for_text("#loops", f"^{loops} loops")
            assert browser.text("#located") == "located"
            for pixel in (PATH_PIXEL, LOOP_PIXEL, MAP_LANDMARK_PIXEL):
                wait_for(lambda pixel=pixel: browser.count_pixels("scene", pixel) > 30)
            assert_well_behaved(browser, viewer.url)

    browser.open((served.out / "report.html").as_uri())
    assert "ATE with the map" in browser.text("#headlines")
    assert browser.count("#mapped path:is(.landmark, .keyframe, .loop, .before, .after)") == 5
    assert browser.count("#corrections path.line") == 2


def test_without_a_mapper_the_clients_say_so(finished):
    for call in (finished.client.get_map, finished.client.save_map):
        with pytest.raises(FailedPreconditionError, match="mapper"):
            call()
    assert finished.client.latest_state().map is None
    refused = otolith("map", "save", "--server", finished.address)
    assert (refused.returncode != 0, "mapper" in refused.stdout) == (True, True)


@needs_ipv6
def test_the_page_is_served_over_ipv6(finished, tmp_path):
    with Viewer(tmp_path, finished.address, listen="[::1]:0") as viewer:
        assert viewer.url.startswith("http://[::1]:")
        assert viewer.get("/").status == 200


def test_only_reads_reach_the_estimator_however_many_pages_ask(finished, tmp_path):
    with Relay(finished.address) as relay, Viewer(tmp_path, relay.address) as viewer:
        relay.wait_for_polls(5)
        assert viewer.get("/healthz").status == 200
        relay.wait_for_polls(3)
        assert set(relay.calls) == READS

        def ask_as_many_pages():
            for path in ("live", "window", "prior", "preview") * 10:
                assert viewer.get(f"/api/{path}").status == 200
            return all(relay.calls[name] > 1 for name in DETAILS)

        relay.calls.clear()
        wait_for(ask_as_many_pages)
        assert set(relay.calls) == {"GetStatus", *DETAILS}
        assert all(relay.calls[name] <= relay.calls["GetStatus"] + 1 for name in DETAILS)

        def left_alone():
            relay.calls.clear()
            relay.wait_for_polls(5)
            return set(relay.calls) == {"GetStatus"}

        wait_for(left_alone)


def test_the_server_keeps_other_sites_out_and_its_port_to_itself(tmp_path):
    absent = f"unix:{tmp_path}/absent"
    with Viewer(tmp_path, absent, "--host=Robot.example") as viewer:
        page = viewer.get("/")
        assert page.getheader("Content-Security-Policy").startswith("default-src 'none'")
        for host in ("localhost:1234", "[::1]:1234", "127.0.0.1", "192.0.2.7", "robot.example:80"):
            assert viewer.get("/healthz", Host=host).status == 200
        for host in ("evil.example", "127.0.0.1.evil.example:80", "localhost.evil.example", ""):
            assert viewer.get("/api/live", Host=host).status == 403
        assert viewer.get("/", method="POST").status == 405
        assert viewer.get("/three/../three/three.js").status == 404
        assert viewer.get("/", Range="bytes=5-1000000,-99999").body == page.body
        assert viewer.get("/prior.pb").status == 503

        second = otolith("view", "--server", absent, "--listen", viewer.address)
        assert second.returncode == 2
        assert f"cannot listen on {viewer.address} (Address already in use)" in second.stdout


@pytest.mark.parametrize(
    ("mode", "panel", "words"),
    [("imu-gnss", "#camera", "This rig has no cameras"), ("stereo", "#motion", "no IMU")],
)
def test_a_rig_may_lack_a_sensor(browser, tmp_path, mode, panel, words):
    simulation = small_simulation(15 if mode == "imu-gnss" else 3, "rest_s=0")
    with Served(tmp_path, "demo", "--rate=max", "--mode", mode, *simulation) as served:
        served.wait_for_end()
        with Viewer(tmp_path, served.address) as viewer:
            browser.open(viewer.url)
            browser.wait_for_text(panel, words)
            browser.wait_for_text("#prior-note", r"\d+")
            wait_for(lambda: browser.count_pixels("scene", PATH_PIXEL) > 30)
            assert_well_behaved(browser, viewer.url)


def test_the_other_panels_work_without_three_js(browser, finished, tmp_path):
    with Viewer(tmp_path, finished.address, "--three", tmp_path) as viewer:
        assert "install the package libjs-three" in viewer.log.read_text()
        browser.open(viewer.url)
        browser.wait_for_text("#prior-note", r"\d+")
        assert "Install libjs-three" in browser.text("#scene-message")


def test_the_other_panels_work_without_webgl(finished, tmp_path):
    with (
        Browser(tmp_path, "--disable-3d-apis") as browser,
        Viewer(tmp_path, finished.address) as viewer,
    ):
        browser.open(viewer.url)
        browser.wait_for_text("#prior-note", r"\d+")
        assert "needs WebGL" in browser.text("#scene-message")
        assert_well_behaved(browser, viewer.url)


def test_the_report_has_the_facts_the_path_and_its_errors(browser, finished):
    report = finished.out / "report.html"
    assert f"report in {report}" in finished.log
    browser.open(report.as_uri())
    assert browser.text("h1").endswith(HOSTILE)
    assert browser.text("#outcome") == "finished"
    assert f"{1000 * summary(finished.out)['ate_m']:.1f} mm" in browser.text("#headlines")

    def box(selector):
        script = "return document.querySelector(arguments[0]).getBoundingClientRect().toJSON()"
        return browser.run(script, selector)

    assert box("#map path.stretch0")["width"] > 100
    assert box("#map path.truth") == pytest.approx(box("#map path.stretch0"), abs=10)
    assert box("#error path.distance")["height"] > 50
    assert browser.count("#axes path.line") == 3
    assert_well_behaved(browser, report.as_uri())


def test_a_failed_run_without_truth_has_a_report_too(browser, flight, tmp_path):
    copy = Copy(flight, tmp_path / HOSTILE)
    (copy.mav0 / "state_groundtruth_estimate0").rename(tmp_path / "truth")
    copy.edit_rows("cam0", lambda rows: rows[:40] + [[row[0], "gone.png"] for row in rows[40:]])
    out = tmp_path / "out"
    result = otolith("run", copy.folder, "--out", out, "--rate=max", "--listen=127.0.0.1:0")
    assert result.returncode != 0
    browser.open((out / "report.html").as_uri())
    assert browser.text("#outcome") == "failed"
    assert browser.text(".error") == summary(out)["error"]
    assert "No ground truth" in browser.text(".remark")
    assert browser.count("#map path.stretch0") == 1
    assert browser.count("#error, .truth") == 0
    assert_well_behaved(browser, (out / "report.html").as_uri())


def test_an_earlier_report_goes_with_its_summary(tmp_path):
    run("demo", tmp_path, *small_simulation(2, "rest_s=0"))
    assert (tmp_path / "report.html").exists()
    with Served(tmp_path, "demo", "--rate=1", *small_simulation(600, "rest_s=0")):
        wait_for(lambda: not (tmp_path / "report.html").exists())
        assert not (tmp_path / "summary.json").exists()
