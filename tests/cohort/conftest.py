"""A small cohort, one prepared workspace, and commands that start no processes."""

import pickle
from concurrent.futures import Executor, Future

import pytest

from qtlag.cohort import workers
from qtlag.report.study import StudyReport
from tests.cohort.builders import analysed_page, write_study

EIGHT = """\
id,path,group,age,sex
p0,p0.csv,ECG-LR,41,F
p1,p1.csv,ECG-LR,58,M
p2,p2.csv,ECG-LR,47,M
p3,p3.csv,ECG-LR,66,F
p4,p4.csv,COR-HR,70,M
p5,p5.csv,COR-HR,52,F
p6,p6.csv,COR-HR,63,F
p7,p7.csv,COR-HR,59,M
"""


class Pickling(Executor):
    """Runs a task here, but sends it and its result as they would go to a worker and back."""

    def submit(self, *call):
        task, *arguments = pickle.loads(pickle.dumps(call))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(task(*arguments))))
        return future


@pytest.fixture
def cli(cli):
    """A worker process takes seconds to import SciPy. `cli.with_processes` starts them."""

    def run(*arguments):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(workers, "local_workers", lambda _: workers.Workers(Pickling(), 1))
            return cli(*arguments)

    run.with_processes = cli
    return run


@pytest.fixture(autouse=True)
def blank_report_figure(monkeypatch):
    """Every exported study draws it in three formats. tests/report looks at those."""
    monkeypatch.setattr(StudyReport, "figure", lambda *_, **__: b"")


@pytest.fixture
def eight(tmp_path):
    """A folder of eight patients in two groups, with their manifest."""
    return write_study(tmp_path / "study", EIGHT)


@pytest.fixture(scope="session")
def prepared(tmp_path_factory):
    return analysed_page(tmp_path_factory.mktemp("prepared"), EIGHT)


@pytest.fixture
def page_of_eight(prepared, tmp_path):
    """The same eight, read and analysed in a workspace of this test's own."""
    return prepared.copy(tmp_path / "workspace")
