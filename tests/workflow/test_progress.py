import os
import time

from snakemake_logger_plugin_tomoreg.progress import Progress


def test_a_slow_job_shows_its_latest_step_and_a_waiting_or_finished_one_does_not(tmp_path):
    said = []
    progress = Progress(said.append)
    progress.stop()  # so that only this test asks
    for name in ("slow", "finished", "queued", "stale"):
        progress.add(name, f"invert {name}", tmp_path / name)
    for name in ("slow", "finished", "stale"):
        (tmp_path / name).write_text("2000-01-01 00:00:00 started\n2000-01-01 00:00:01 fold 2: misfit 1.1\n")
        os.utime(tmp_path / name, (0 if name == "stale" else time.time() + 1,) * 2)
    progress.remove("finished")
    now = time.time()
    for seconds in (5, 9, 12, 18):
        progress.report(now + seconds)
    assert [line.split(maxsplit=1)[1] for line in said] == [
        f"[{seconds} s] invert slow: fold 2: misfit 1.1" for seconds in (9, 18)
    ]
