from types import SimpleNamespace

import pytest

from simulators import cli as vansim
from vanagent import cli


def in_process(main, capsys):
    """Runs a command in this process."""

    def run(*words):
        capsys.readouterr()
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def vanagent(capsys):
    return in_process(cli.main, capsys)


@pytest.fixture(scope="session")
def route(tmp_path_factory):
    """A plan and a noisy trace, with a forgotten container, its revisit and a report."""
    folder = tmp_path_factory.mktemp("route")
    (folder / "day.scenario").write_text(
        "stops 4; noise 1; ignore replans\nat P01 forget a container\norder P01 P02 P01 P03 P04\n"
        'after P03 P02 reports "una caja rota: <sí> & más"\n'
    )
    assert vansim.main(["trace", str(folder / "day.scenario"), "--dir", str(folder)]) == 0
    return SimpleNamespace(plan=folder / "day.plan.xml", trace=folder / "day.trace.jsonl.gz")
