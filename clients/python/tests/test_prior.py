import json

import numpy as np
import pytest

from otolith import Prior, PriorFileError, VariableKey, VariableKind

from programs import REPOSITORY, run_otolith


@pytest.fixture(params=["prior-v1.pb", "prior-v2.pb"])
def file(request):
    return REPOSITORY / "tests" / "fixtures" / request.param


def test_saving_loses_nothing(file, tmp_path):
    Prior.load(file).save(tmp_path / "copy.pb")
    assert (tmp_path / "copy.pb").read_bytes() == file.read_bytes()
    assert [each.name for each in tmp_path.iterdir()] == ["copy.pb"]


def test_fields_of_a_later_release_are_kept(file):
    field_100_with_value_7 = b"\xa0\x06\x07"
    data = file.read_bytes() + field_100_with_value_7
    assert Prior.from_bytes(data).to_bytes() == data


@pytest.mark.parametrize(
    ("kind", "point", "columns"),
    [
        (VariableKind.WHEEL_SCALE, [1.03, 1], 2),
        (40, [1, 2, 3, 4], 4),
        (40, [1, 2, 3, 4, 5, 6, 7], 7),
        (40, [1, 2, 3, 0, 0.6, 0, 0.8], 6),
    ],
)
def test_format_3_with_wheels_or_a_kind_of_a_later_release(file, kind, point, columns):
    prior = Prior.load(file)
    message, old = prior.file, prior.file.prior.columns
    message.format_version = 3
    message.prior.variables.add(key={"kind": kind}, linearization_point=point)
    message.prior.columns += columns
    message.prior.jacobian[:] = np.pad(prior.jacobian, [(0, 0), (0, columns)]).ravel()

    data = message.SerializeToString()
    prior = Prior.from_bytes(data)
    assert prior.columns(VariableKey(VariableKind(kind), 0)) == slice(old, old + columns)
    assert prior.to_bytes() == data


def test_columns_follow_the_variables(file):
    prior = Prior.load(file)
    columns = np.arange(prior.jacobian.shape[1])
    blocks = [columns[prior.columns(variable.key)] for variable in prior.variables]
    np.testing.assert_array_equal(np.concatenate(blocks), columns)
    with pytest.raises(KeyError):
        prior.columns(VariableKey(VariableKind.LANDMARK, 1))


def test_information_gives_the_sigmas_that_the_command_line_shows(file):
    prior = Prior.load(file)
    report = json.loads(run_otolith("prior", "show", file, "--json"))
    assert report["rank"] == report["dimension"] == len(prior.information)
    sigmas = [sigma for block in report["blocks"] for sigma in block["sigma"]]
    np.testing.assert_allclose(np.sqrt(np.diag(np.linalg.inv(prior.information))), sigmas, 1e-3)


def test_edits_are_saved(file):
    prior = Prior.load(file)
    prior.jacobian = np.asfortranarray(2 * prior.jacobian[:4])
    prior.residual = np.arange(4.0)
    prior.variables[0].linearization_point[0] = 12.5

    saved = Prior.from_bytes(prior.to_bytes())
    np.testing.assert_array_equal(saved.jacobian, 2 * Prior.load(file).jacobian[:4])
    np.testing.assert_array_equal(saved.residual, [0, 1, 2, 3])
    assert saved.variables[0].linearization_point[0] == 12.5


def test_an_edit_that_does_not_fit_leaves_the_old_file(file, tmp_path):
    prior = Prior.load(file)
    prior.save(tmp_path / "prior.pb")
    prior.residual = prior.residual[1:]
    with pytest.raises(ValueError, match="r and the variables need"):
        prior.save(tmp_path / "prior.pb")
    assert (tmp_path / "prior.pb").read_bytes() == file.read_bytes()


def test_a_truncated_file_is_refused(file):
    data = file.read_bytes()
    for length in (0, 2, 100, len(data) // 2, len(data) - 3, len(data) - 1):
        with pytest.raises(PriorFileError):
            Prior.from_bytes(data[:length])


def test_a_newer_format_is_refused(file):
    message = Prior.load(file).file
    message.format_version = 4
    with pytest.raises(PriorFileError, match="format version 4"):
        Prior.from_proto(message)


def test_wrong_sizes_are_refused(file):
    message = Prior.load(file).file
    del message.prior.jacobian[-1]
    with pytest.raises(PriorFileError, match="inconsistent"):
        Prior.from_proto(message)
