"""The queue between a live source and the pipeline, which the ROS node and the bridge share."""

import threading

import otolith
from otolith._forwarder import Forwarder
from otolith.v1.input_pb2 import SensorMessage

from mock_input import MockInput
from programs import wait_for


class Counting(Forwarder):
    drops = failures = 0

    def _on_drop(self):
        self.drops += 1

    def _on_failure(self, error):
        self.failures += 1


def test_a_full_queue_drops_and_an_outage_keeps_only_the_steps(tmp_path):
    address, stop, stepped = f"unix:{tmp_path}/input", threading.Event(), threading.Event()
    with otolith.Input(address, timeout_s=0.2) as sensors:
        forwarder = Counting(sensors, most_messages=3)
        forwarder._append(lambda _: sensors.status())  # It fails, since nothing listens.
        for _ in range(3):
            forwarder.put(SensorMessage(skipped_row="stale"))
        forwarder._append(lambda _: stepped.set())
        assert forwarder.drops == 1

        server = None
        thread = threading.Thread(target=forwarder.run, args=(stop,))
        thread.start()
        try:
            wait_for(stepped.is_set)
            assert forwarder.failures == 1
            server = MockInput(address)
            wait_for(lambda: forwarder.put(SensorMessage(skipped_row="new")) or server.messages)
            assert {each.skipped_row for each in server.messages} == {"new"}
        finally:
            stop.set()
            thread.join()
            sensors.abort()
            if server is not None:
                server.stop()
