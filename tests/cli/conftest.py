import pytest

from gpfin.cli.main import main


@pytest.fixture
def gpfin(capsys):
    """Run the command, and return its exit status, standard output and standard error."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
