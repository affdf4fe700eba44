import sys

import pytest

from amimc.cli.main import main


@pytest.fixture
def amimc_cli(tmp_path, monkeypatch, capsys):
    """Runs a command in this process, in an empty folder. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["amimc", *arguments])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
