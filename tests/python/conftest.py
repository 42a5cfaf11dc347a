import pytest

from ddesem.cli import main


@pytest.fixture
def post(tmp_path, monkeypatch, capsys):
    """Runs ddesem-post in an empty folder, expects `status`, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        actual = main([str(argument) for argument in arguments])
        output, errors = capsys.readouterr()
        assert actual == status, errors
        if status == 0:
            return output
        assert errors.startswith("ddesem-post: ") and errors.count("\n") == 1
        return errors

    return call
