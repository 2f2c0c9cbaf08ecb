"""A video and its plain tables, from the command to what the server receives."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from otolith.bag import command

from mock_input import input_status
from videos import write_video

MS = 10**6
TIMES_MS = [0, 50, 100, 200, 250]  # A phone drops frames, and slows down in the dark.
RAMP = np.add.outer(np.arange(64), 2 * np.arange(96)).astype(np.uint8)


@pytest.fixture
def feed(server, tmp_path):
    def run(video, size=(96, 64), first_ms=0, **tables):
        server.messages.clear()
        server.status = input_status("mono-imu")
        camera = server.status.rig.cameras[0]
        camera.width, camera.height = size
        imu = "".join(f"{(first_ms + t) * MS},1,2,3,4,5,6\n" for t in range(0, 300, 10))
        for name, text in {"imu": imu, **tables}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        flags = ["--input", server.address, "--rate=max", f"--tables={tmp_path}"]
        return command.run([*flags, str(video)])

    return run


def video_at(path, **options):
    return write_video(path, [(t * 1000, RAMP) for t in TIMES_MS], **options)


def images_of(server):
    images = server.all_of("image")
    pixels = [np.frombuffer(i.raw.data, np.uint8).reshape(i.raw.height, -1) for i in images]
    return [image.timestamp_ns // MS for image in images], np.array(pixels, int)


@pytest.mark.parametrize(("name", "codec", "loss"), [("a.mkv", "ffv1", 0), ("a.MP4", "libx264", 2)])
def test_frames_have_the_videos_own_times(server, feed, tmp_path, capsys, name, codec, loss):
    assert feed(video_at(tmp_path / name, codec=codec)) == 0
    times, pixels = images_of(server)
    assert times == TIMES_MS
    assert np.abs(pixels - RAMP).mean() <= loss
    assert server.events() == sorted(server.events(), key=lambda event: event[0])
    assert server.status.imu_samples == 30
    assert capsys.readouterr().err == ""


def test_a_table_on_another_clock_is_taken_to_begin_with_the_video(server, feed, tmp_path, capsys):
    assert feed(video_at(tmp_path / "a.mkv"), first_ms=7000) == 0
    assert images_of(server)[0] == [7000 + t for t in TIMES_MS]
    assert "begins at 7.000 s and nothing gives the frames' times" in capsys.readouterr().err


def test_a_table_gives_the_frames_times(server, feed, tmp_path, capsys):
    frames = "".join(f"{t * MS}\n" for t in (7010, 7040, 7070, 7100))
    assert feed(video_at(tmp_path / "a.mkv"), first_ms=7000, frames=frames) == 0
    assert images_of(server)[0] == [7010, 7040, 7070, 7100]
    assert "5 frames and the table of their times 4 rows" in capsys.readouterr().err


def test_frames_are_fitted_to_the_calibration(server, feed, tmp_path):
    video = video_at(tmp_path / "a.mp4", codec="libx264", rotation=-90)
    halved = RAMP.reshape(32, 2, 48, 2).mean(axis=(1, 3))
    for size, expected in [((96, 64), RAMP), ((48, 32), halved), ((64, 96), np.rot90(RAMP, -1))]:
        assert feed(video, size) == 0
        assert np.abs(images_of(server)[1] - expected).mean() < 2
    assert feed(video, (96, 96)) == 2
    assert "96x64, but the calibration says 96x96" in server.endings[-1]


def test_what_is_no_video_is_named(server, feed, tmp_path):
    (tmp_path / "text.mp4").write_text("some text")
    for name in ("text.mp4", "absent.mp4"):
        assert feed(tmp_path / name) == 2
        assert f"{name}: the video cannot be read" in server.endings[-1]


def test_any_damage_gives_frames_or_a_refusal(server, feed, tmp_path):
    video = video_at(tmp_path / "a.mp4", codec="libx264")
    sound = video.read_bytes()

    @given(st.dictionaries(st.integers(0, len(sound) - 1), st.integers(0, 255), max_size=6))
    def run(changes):
        video.write_bytes(bytes(changes.get(place, byte) for place, byte in enumerate(sound)))
        status = feed(video)
        assert (status, bool(server.endings[-1])) in [(0, False), (2, True)]

    run()
