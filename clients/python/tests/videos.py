"""Writes videos for tests."""

from fractions import Fraction

import av


def write_video(path, frames, codec="ffv1", rotation=0):
    """Each frame is (microseconds, grey pixels). FFV1, in an .mkv file, loses nothing."""
    with av.open(str(path), "w") as container:
        stream = None
        for time_us, pixels in frames:
            if stream is None:
                stream = container.add_stream(codec, rate=20)
                stream.height, stream.width = pixels.shape
                stream.pix_fmt = "gray" if codec == "ffv1" else "yuv420p"
                stream.time_base = stream.codec_context.time_base = Fraction(1, 10**6)
                stream.options = {"crf": "16", "preset": "veryfast"} if codec == "libx264" else {}
                if rotation:
                    stream.set_display_rotation(rotation)
            frame = av.VideoFrame.from_ndarray(pixels, "gray")
            frame.pts, frame.time_base = time_us, Fraction(1, 10**6)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path
