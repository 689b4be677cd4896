import shlex

import pytest
from typer.testing import CliRunner

from cpxr.cli.app import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in a scratch folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(line, status=0):
        outcome = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome

    return invoke
