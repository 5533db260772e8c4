import errno
import queue
from types import SimpleNamespace

from jobs.serving.addresses import Target
from jobs.serving.health_monitor import HealthMonitor

OUTAGE = "the database cannot be reached"


def test_an_outage_alert_that_a_full_disk_stops_is_tried_again(service, monkeypatch):
    attempts = queue.Queue()

    def send(target, title, body):
        attempts.put(title)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Target, "send", send)
    service.configure(alerts={"urls": ["json://unused.invalid"], "outage_after": 0})
    health = SimpleNamespace(problem=lambda: OUTAGE, is_reachable=lambda: False)
    monitor = HealthMonitor(service.runtime, health)
    with monitor.running():
        assert attempts.get(timeout=10) == OUTAGE
        monitor.deliver_soon()
        assert attempts.get(timeout=10) == OUTAGE
