"""Messages as arrays."""

import numpy as np

import otolith
from otolith.v1 import geometry_pb2, state_pb2, window_pb2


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
