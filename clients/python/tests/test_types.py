"""Messages as arrays."""

import numpy as np
import pytest

import otolith
from otolith.v1 import geometry_pb2, map_pb2, pipeline_pb2, state_pb2, window_pb2


def test_a_pose_turns_by_hamiltons_rule():
    quarter_turn_about_z = geometry_pb2.Quaternion(w=np.sqrt(0.5), z=np.sqrt(0.5))
    position = geometry_pb2.Vector3(x=1, y=2, z=3)
    pose = otolith.Pose.from_proto(
        geometry_pb2.Pose(position=position, orientation=quarter_turn_about_z)
    )
    np.testing.assert_allclose(pose.matrix @ [1, 0, 0, 1], [1, 3, 3, 1])
    np.testing.assert_array_equal(pose.quaternion_xyzw, [0, 0, np.sqrt(0.5), np.sqrt(0.5)])


def test_a_global_pose_has_only_the_parts_that_were_sent():
    state = state_pb2.State(covariance=range(225))
    assert otolith.State.from_proto(state).global_pose is None
    assert otolith.State.from_proto(state).covariance[1, 0] == 15

    sent = getattr(state, "global")
    sent.covariance.extend(range(36))
    assert otolith.State.from_proto(state).global_pose.position is None

    sent.position.latitude_deg = 47
    sent.enu_origin.height_m = 400
    pose = otolith.State.from_proto(state).global_pose
    assert (pose.position, pose.enu_origin) == ((47, 0, 0), (0, 0, 400))
    assert pose.covariance.shape == (6, 6)


def test_a_state_has_a_pose_in_the_map_only_if_one_was_sent():
    assert otolith.State.from_proto(state_pb2.State()).map is None
    sent = {"map_from_body": {"position": {"x": 1}}, "map_from_world": {"position": {"y": 2}}}
    located = otolith.State.from_proto(state_pb2.State(map=sent | {"covariance": range(36)})).map
    assert located.map_from_body.position.tolist() == [1, 0, 0]
    assert located.map_from_world.position.tolist() == [0, 2, 0]
    assert located.covariance[1, 0] == 6


def test_a_map_has_a_row_for_each_of_its_parts():
    empty = otolith.Map.from_proto(map_pb2.Map())
    assert empty.landmarks.shape == empty.path.after.shape == (0, 3)
    assert empty.loops.map_from_body.quaternions_xyzw.shape == (0, 4)

    pose, late_ns = {"position": {"z": 4}, "orientation": {"x": 0.6, "w": 0.8}}, 2**62 + 1
    message = map_pb2.Map(status={"loops": 1}, landmarks=range(6))
    message.keyframes.add(id=3, stretch=2)
    message.keyframes.add(id=5, timestamp_ns=late_ns, map_from_body=pose, of_this_run=True)
    message.loops.add(
        timestamp_ns=9, recognized_timestamp_ns=7, map_from_recognized=pose, matches=40
    )
    message.path.add(timestamp_ns=late_ns, before={"x": 1}, after={"y": 1}, stretch=2)
    made = otolith.Map.from_proto(message)
    keyframes, loops, path = made.keyframes, made.loops, made.path
    assert (len(keyframes), len(loops), len(path), made.status.loops) == (2, 1, 1, 1)
    assert made.landmarks.tolist() == [[0, 1, 2], [3, 4, 5]]
    assert keyframes.ids[keyframes.of_this_run].tolist() == [5]
    assert keyframes.timestamps_ns[keyframes.stretches == 0].tolist() == [late_ns]
    assert keyframes.map_from_body[1].quaternion_xyzw.tolist() == [0.6, 0, 0, 0.8]
    assert [*loops.timestamps_ns, *loops.recognized_timestamps_ns, *loops.matches] == [9, 7, 40]
    assert loops.map_from_recognized.positions.tolist() == [[0, 0, 4]]
    assert (path.before.tolist(), path.after.tolist()) == ([[1, 0, 0]], [[0, 1, 0]])


def test_a_landmark_at_infinity_has_no_position():
    window = window_pb2.WindowSnapshot()
    assert otolith.Window.from_proto(window).landmarks.positions.shape == (0, 3)

    window.landmarks.add(id=2**63 + 1)
    window.landmarks.add(id=7).position.z = 4
    landmarks = otolith.Window.from_proto(window).landmarks
    assert landmarks.ids.tolist() == [2**63 + 1, 7]
    np.testing.assert_array_equal(landmarks.positions, [[np.nan] * 3, [0, 0, 4]])


def test_a_window_passes_on_the_kinds_of_a_later_release():
    message = window_pb2.WindowSnapshot(prior_variables=[{"kind": 40, "id": 2}])
    message.factors.add(kind=50, variables=[{"kind": 40, "id": 2}, {"kind": "KIND_WHEEL_SCALE"}])
    window = otolith.Window.from_proto(message)
    [factor], [key] = window.factors, window.prior_variables
    assert (factor.kind, factor.kind.name, factor.kind.known) == (50, "UNKNOWN_50", False)
    assert list(map(str, factor.variables)) == ["unknown 40 2", "wheel scale 0"]
    assert key in set(factor.variables)
    assert key.to_proto() == message.prior_variables[0]
    with pytest.raises(ValueError, match="size of kind 40"):
        _ = key.kind.dimension


def test_landmarks_and_previews_name_their_cameras():
    window = window_pb2.WindowSnapshot(landmarks=[{"host_camera": 3}, {}])
    assert otolith.Window.from_proto(window).landmarks.host_cameras.tolist() == [3, 0]

    message = pipeline_pb2.Preview(others=[{"camera": 2, "tracks": [{"trail": [{"x": 4}]}]}])
    [other] = otolith.Preview.from_proto(message).others
    assert (other.camera, other.tracks[0].trail_px.tolist()) == (2, [[4, 0]])
