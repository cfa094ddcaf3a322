from psp.jobs import executor


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    monkeypatch.setattr(executor, "_on_processes", lambda jobs, processes: processes)
    jobs = dict.fromkeys(map(str, range(100)), print)
    assert executor.run_jobs(jobs, workers=96) == 96
    with monkeypatch.context() as on_windows:
        on_windows.setattr("sys.platform", "win32")
        assert executor.run_jobs(jobs, workers=96) == 61
