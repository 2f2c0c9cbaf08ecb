"""The manifests of deploy/kubernetes, as Kustomize builds them. No cluster takes part."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import kubernetes_validate
import numpy as np
import pytest
import yaml

import otolith

from programs import OTOLITH, PATIENCE_S, REPOSITORY, connect, run_otolith, wait_for
from served import get

KUBECTL = Path(sys.executable).with_name("kubectl")
KUBERNETES = "1.37"
ROBOTS = sorted((REPOSITORY / "deploy/kubernetes/robots").iterdir())
ODOMETRY = ["ingest", "tracker", "estimator"]


def output_of(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


@pytest.fixture(params=ROBOTS, ids=lambda folder: folder.name)
def robot(request):
    return request.param


@pytest.fixture
def resources(robot):
    return list(yaml.safe_load_all(output_of(KUBECTL, "kustomize", robot)))


@pytest.fixture
def services(resources):
    return list(of_kind(resources, "Deployment"))


def of_kind(resources, kind):
    return {each["metadata"]["name"]: each for each in resources if each["kind"] == kind}


def pod(resources, service):
    return of_kind(resources, "Deployment")[service]["spec"]["template"]


def container(resources, service):
    (only,) = pod(resources, service)["spec"]["containers"]
    return only


def command_line(resources, service):
    return container(resources, service)["command"] + container(resources, service)["args"]


def ports(resources, service):
    return {port["name"]: port["containerPort"] for port in container(resources, service)["ports"]}


def selected(resources, labels):
    return [
        service
        for service in of_kind(resources, "Deployment")
        if labels.items() <= pod(resources, service)["metadata"]["labels"].items()
    ]


def service_behind(resources, name):
    selector = of_kind(resources, "Service")[name]["spec"]["selector"]
    (only,) = selected(resources, selector)
    return only


def validate(resource):
    kubernetes_validate.validate(resource, KUBERNETES, strict=True)


def test_every_resource_fits_its_schema(robot, resources, services):
    assert set(services) >= {*ODOMETRY, *(["mapper"] if robot.name == "robot-1" else [])}
    for resource in resources:
        validate(resource)


def test_a_misspelt_field_does_not(resources):
    estimator = container(resources, "estimator")
    estimator["livenesProbe"] = estimator.pop("livenessProbe")
    with pytest.raises(kubernetes_validate.ValidationError, match="livenesProbe"):
        validate(of_kind(resources, "Deployment")["estimator"])


def test_a_robot_has_its_own_namespace_and_no_committed_secret(robot, resources):
    assert list(of_kind(resources, "Namespace")) == [robot.name]
    inside = [each for each in resources if each["kind"] != "Namespace"]
    assert {each["metadata"]["namespace"] for each in inside} == {robot.name}
    assert not of_kind(resources, "Secret")


def test_the_program_knows_every_flag(resources, services):
    for service in services:
        program, *arguments = command_line(resources, service)
        known = re.findall(r"^  (--[\w-]+)", output_of(OTOLITH.with_name(program), "--help"), re.M)
        assert {word.partition("=")[0] for word in arguments if word.startswith("-")} <= set(known)


def test_a_container_is_confined_and_finds_its_volumes(resources, services):
    for service in services:
        spec, own = pod(resources, service)["spec"], container(resources, service)
        assert spec["securityContext"]["runAsNonRoot"]
        assert own["securityContext"]["readOnlyRootFilesystem"]
        assert own["resources"]["requests"].keys() == {"cpu", "memory"}
        volumes = {volume["name"]: volume for volume in spec["volumes"]}
        assert {mount["name"] for mount in own["volumeMounts"]} == volumes.keys()
        assert volumes["robot"]["configMap"]["name"] in of_kind(resources, "ConfigMap")
        assert own["image"] == ("otolith-mapper" if service == "mapper" else "otolith")
        assert volumes["keys"]["secret"]["secretName"] == f"{service}-keys"


def test_the_declared_ports_are_those_that_the_programs_bind(resources, services):
    for service in services:
        bound = re.findall(r"0\.0\.0\.0:(\d+)", " ".join(command_line(resources, service)))
        assert set(map(int, bound)) == set(ports(resources, service).values())
    for name, resource in of_kind(resources, "Service").items():
        declared = ports(resources, service_behind(resources, name))
        for port in resource["spec"]["ports"]:
            assert port["port"] == declared[port["targetPort"]]


def test_the_network_policies_let_each_link_through(resources, services):
    allowed = {
        (sender, receiver, port["port"])
        for policy in of_kind(resources, "NetworkPolicy").values()
        for receiver in selected(resources, policy["spec"]["podSelector"]["matchLabels"])
        for rule in policy["spec"]["ingress"]
        for peer in rule.get("from", [])
        if "podSelector" in peer
        for sender in selected(resources, peer["podSelector"]["matchLabels"])
        for port in rule["ports"]
    }
    links = {
        (sender, service_behind(resources, name), port["targetPort"])
        for name, resource in of_kind(resources, "Service").items()
        for port in resource["spec"]["ports"]
        for sender in services
        if f"tcp://{name}:{port['port']}" in " ".join(command_line(resources, sender))
    }
    assert len(links) == (6 if "mapper" in services else 3)
    assert links == allowed
    guarded = of_kind(resources, "NetworkPolicy")["every-service"]["spec"]["podSelector"]
    assert selected(resources, guarded["matchLabels"]) == services


@contextmanager
def running(resources, service, hosts, mounts):
    """A container's command, with a loopback address for each pod and a folder for each volume."""
    replacements = {"0.0.0.0:": f"{hosts[service]}:"}
    for name in of_kind(resources, "Service"):
        replacements[f"//{name}:"] = f"//{hosts[service_behind(resources, name)]}:"
    for mount in container(resources, service)["volumeMounts"]:
        replacements[f"={mount['mountPath']}"] = f"={mounts[mount['name']]}"
    pattern = re.compile("|".join(map(re.escape, replacements)))
    program, *arguments = (
        pattern.sub(lambda match: replacements[match[0]], word)
        for word in command_line(resources, service)
    )
    with subprocess.Popen([OTOLITH.with_name(program), *arguments]) as process:
        try:
            yield process
        finally:
            process.kill()


def loopback_hosts(services):
    """The ports are fixed, so tests that run at once need addresses of their own."""
    high, low = divmod(os.getpid() % 65536, 256)
    return {service: f"127.{high}.{low}.{2 + i}" for i, service in enumerate(services)}


def test_the_commands_make_a_pipeline_that_outlives_its_runs(robot, resources, services, tmp_path):
    hosts = loopback_hosts(services)
    keys = tmp_path / "keys"
    run_otolith("keys", "--out", keys, "--host", hosts["ingest"], "--host", hosts["estimator"])

    with ExitStack() as stack:
        processes = []
        for service in services:
            mounts = {
                "keys": keys / service,
                "robot": robot,
                "checkpoints": tmp_path,
                "maps": tmp_path,
            }
            processes.append(stack.enter_context(running(resources, service, hosts, mounts)))

        client = stack.enter_context(connect(f"{hosts['estimator']}:50051", keys=keys))
        run = next_run(client, "")
        # Each driver's clock begins at the same time, which only a new run can take.
        for end in (otolith.Input.end, lambda sensors: sensors.fail("a cable broke")):
            address = f"{hosts['ingest']}:50052"
            with otolith.Input(address, keys=keys, timeout_s=PATIENCE_S) as sensors:
                push_a_second_at_rest(sensors)
                wait_for(lambda: client.status().estimator.frames > 0)
                if "mapper" in services:
                    wait_for(lambda: client.status().mapper.frames > 0)
                end(sensors)
            run = next_run(client, run)
            assert client.status().estimator.frames == 0
            # The kubelet would hold back the restart of a container that exits or fails its probe.
            assert [process.poll() for process in processes] == [None] * len(processes)
            for host in hosts.values():
                assert get(f"http://{host}:9090/healthz") == "ok\n"

        for process in processes:
            process.terminate()
        assert [process.wait(PATIENCE_S) for process in processes] == [0] * len(processes)


def test_a_service_whose_own_configuration_is_bad_still_exits(robot, resources, services, tmp_path):
    hosts = loopback_hosts(services)
    run_otolith("keys", "--out", tmp_path / "keys")
    shutil.copy(robot / "settings.yaml", tmp_path)
    (tmp_path / "calibration.yaml").write_text("nonsense: 1")
    mounts = {"keys": tmp_path / "keys/ingest", "robot": tmp_path}
    with running(resources, "ingest", hosts, mounts) as ingest:
        assert ingest.wait(PATIENCE_S) == 2


def next_run(client, last):
    """Waits for the estimator to be in another run than `last`, and returns that one's id."""

    def another():
        with suppress(otolith.RpcError):
            run = client.status().run_id
            return run != last and run

    return wait_for(another)


def push_a_second_at_rest(sensors):
    cameras = range(len(sensors.status().rig.cameras))
    for milliseconds in range(1000, 2000, 5):
        sensors.push_imu(milliseconds * 10**6, [0, 0, 0], [0, 0, 9.81])
        for camera in cameras if milliseconds % 100 == 0 else []:
            sensors.push_image(milliseconds * 10**6, np.zeros((480, 752), np.uint8), camera=camera)
