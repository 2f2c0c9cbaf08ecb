"""Messages as arrays."""

import numpy as np
import pytest

import otolith
from otolith.v1 import geometry_pb2, pipeline_pb2, state_pb2, window_pb2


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
